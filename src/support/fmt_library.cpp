// fmt's own functions, compiled once. In its header-only form they would be compiled again in every file that
// has a message, at some 3 s each, and its shared library is not for us, since our libraries need only glibc.
#include <fmt/format-inl.h>

// The templates that fmt's headers use, and define only in format-inl.h.
FMT_BEGIN_NAMESPACE
#if FMT_VERSION >= 120000
template std::locale locale_ref::get<std::locale>() const;
#endif
namespace detail {
#if FMT_VERSION < 120000
template std::locale locale_ref::get<std::locale>() const;
#endif
#if FMT_VERSION / 10000 == 10
template void vformat_to<char>(buffer<char>&, string_view, vformat_args<char>::type, locale_ref);
#endif
template thousands_sep_result<char> thousands_sep_impl<char>(locale_ref);
template char decimal_point_impl<char>(locale_ref);
}  // namespace detail
FMT_END_NAMESPACE
