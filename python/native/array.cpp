#include "python/native/array.hpp"

#include <algorithm>
#include <numeric>
#include <vector>

namespace awe::python {
namespace {

// NumPy's kind letter for a buffer-protocol format without its byte-order prefix, or 0 if it is not
// supported. The buffer reports the element's size separately.
char kind_of_format(std::string_view format) {
  if (format == "Zf" || format == "Zd") return 'c';
  if (format.size() != 1) return '\0';
  for (const auto& [kind, letters] :
       {std::pair{'i', "bhilq"}, {'u', "BHILQ"}, {'f', "efdg"}, {'b', "?"}, {'O', "O"}}) {
    if (std::string_view(letters).find(format[0]) != std::string_view::npos) return kind;
  }
  return '\0';
}

}  // namespace

nb::tuple tuple_of(std::span<const int64_t> numbers) {
  auto tuple = nb::steal<nb::tuple>(PyTuple_New(std::ssize(numbers)));
  if (!tuple.is_valid()) throw nb::python_error();
  for (int i = 0; i < std::ssize(numbers); ++i)
    PyTuple_SetItem(tuple.ptr(), i, nb::int_(numbers[i]).release().ptr());
  return tuple;
}

Array::Array(nb::handle numpy_array, const Type* type_of_bits)
    : source_(nb::borrow(numpy_array)), type_(type_of_bits) {
  if (PyObject_GetBuffer(source_.ptr(), &buffer_, PyBUF_RECORDS_RO) != 0) {
    // NumPy raises ValueError for types that the buffer protocol lacks, such as dates, a byte-swapped long
    // double and those that other packages add. Numbers among them are read through a view of their bytes.
    if (PyErr_ExceptionMatches(PyExc_ValueError) == 0) throw nb::python_error();
    PyErr_Clear();
    const nb::object dtype = source_.attr("dtype");
    for (const nb::object& name :
         {nb::object(dtype.attr("type").attr("__name__")), nb::object(dtype.attr("name")), dtype})
      type_ = type_ != nullptr ? type_ : find_type(nb::str(name).c_str());
    if (type_ == nullptr || !(is_narrow(type_->code) || is_wide(type_->code))) refuse_its_type();
    is_swapped_ = !nb::cast<bool>(dtype.attr("isnative"));
    const nb::object bits = source_.attr("view")(fmt::format("V{}", type_->bytes).c_str());
    if (PyObject_GetBuffer(bits.ptr(), &buffer_, PyBUF_RECORDS_RO) != 0) throw nb::python_error();
  }
  std::string_view format = buffer_.format;
  is_swapped_ |= format.starts_with('>') || format.starts_with('!');
  format.remove_prefix(std::min(format.find_first_not_of("@=^<>!"), format.size()));
  if (type_ == nullptr) type_ = find_type(kind_of_format(format), static_cast<int>(buffer_.itemsize));
  if (type_ == nullptr || type_->bytes != buffer_.itemsize) refuse_its_type();
  data_ = static_cast<char*>(buffer_.buf);
  shape_ = {buffer_.shape, static_cast<size_t>(buffer_.ndim)};
  strides_ = buffer_.strides;
  is_writable_ = buffer_.readonly == 0;
}

Array::Array(nb::handle source, nb::handle dlpack_capsule) : source_(nb::borrow(source)) {
  nb::ndarray<> writable;
  is_writable_ = nb::try_cast(dlpack_capsule, writable, /*convert=*/false);
  if (is_writable_) {
    tensor_ = nb::ndarray<nb::ro>(writable);
  } else if (!nb::try_cast(dlpack_capsule, tensor_, /*convert=*/false)) {
    refuse_type("{}.__dlpack__ gave no tensor", nb::inst_name(source).c_str());
  }
  type_ = find_type(tensor_.dtype());
  if (type_ == nullptr) refuse_its_type();
  data_ = static_cast<char*>(const_cast<void*>(tensor_.data()));
  shape_ = {tensor_.shape_ptr(), tensor_.ndim()};
  strides_ = tensor_.stride_ptr();
  stride_bytes_ = type_->bytes;
  if (data_ == nullptr && !is_empty())
    refuse_type("a {} has no memory of its own to multiply", nb::inst_name(source).c_str());
}

void Array::refuse_its_type() const {
  refuse_type(
      "an array of {} cannot be multiplied; libawe takes bool, integers, float8_e4m3fn, float8_e5m2, "
      "bfloat16, NumPy's floating point but clongdouble, xprec's ddouble and numpy-quaddtype's QuadPrecDType",
      nb::str(nb::getattr(source_, "dtype", nb::str("that type"))).c_str());
}

// The multiplication wraps modulo 2^64, so it is right even if a DLPack exporter has divided a negative byte
// stride by the element size as an unsigned number.
int64_t Array::byte_stride(int axis) const {
  return shape_[axis] > 1 ? static_cast<int64_t>(static_cast<uint64_t>(strides_[axis]) * stride_bytes_) : 0;
}

int64_t Array::size() const {
  return is_empty() ? 0 : std::reduce(shape_.begin(), shape_.end(), int64_t{1}, std::multiplies());
}

bool Array::is_empty() const { return std::ranges::find(shape_, 0) != shape_.end(); }

bool Array::is_plain() const {
  int64_t strides = 0;
  for (int axis = 0; axis < axes(); ++axis) strides |= byte_stride(axis);
  return !is_swapped_ && (strides & (type_->bytes - 1)) == 0 &&
         (reinterpret_cast<uintptr_t>(data_) & (type_->alignment() - 1)) == 0;
}

std::pair<const char*, const char*> Array::addresses() const {
  const char *first = data_, *end = data_ + type_->bytes;
  for (int axis = 0; axis < axes(); ++axis)
    (byte_stride(axis) < 0 ? first : end) += (shape_[axis] - 1) * byte_stride(axis);
  return {first, end};
}

bool Array::may_overlap(const Array& other) const {
  if (is_empty() || other.is_empty()) return false;
  const auto [first, end] = addresses();
  const auto [other_first, other_end] = other.addresses();
  return std::less()(first, other_end) && std::less()(other_first, end);
}

nb::dict Array::array_interface() const {
  std::vector<int64_t> strides(axes());
  for (int axis = 0; axis < axes(); ++axis) strides[axis] = byte_stride(axis);
  // An empty tensor may have a null address, but NumPy takes that to mean that no address was given.
  const void* address = is_empty() ? static_cast<const void*>(this) : data_;
  nb::dict interface;
  interface["version"] = 3;
  interface["shape"] = tuple_of(shape_);
  interface["strides"] = tuple_of(strides);
  interface["typestr"] = fmt::format("{}{}{}", is_swapped_ ? '>' : '<',
                                     type_->is_missing_from_numpy() ? 'i' : type_->kind, type_->bytes)
                             .c_str();
  interface["data"] = nb::make_tuple(reinterpret_cast<uintptr_t>(address), !is_writable_);
  return interface;
}

}  // namespace awe::python
