// The bindings of the extension module libawe._native. Its Python signatures are declared in _native.pyi.
#include <nanobind/stl/vector.h>
#include <unwind.h>

#include "kernels/common/problem.hpp"
#include "python/native/device_memory.hpp"
#include "python/native/encodings.hpp"
#include "python/native/numpy.hpp"
#include "python/native/partial.hpp"
#include "python/native/queries.hpp"
#include "src/support/float_environment.hpp"

namespace awe::python {
namespace {

using nb::literals::operator""_a;

struct Subnormals {
  std::optional<GradualUnderflow> kept;
};

const Type& type_named(const char* name) {
  const Type* type = find_type(name);
  if (type == nullptr || type->kind == 'O') refuse_type("libawe does not multiply {}", name);
  return *type;
}

nb::object name_or_none(const Type* type) {
  return type != nullptr ? nb::object(nb::str(type->name)) : nb::none();
}

// Lists the value of each bit pattern of a narrow type.
std::vector<double> values_of(const Type& type) {
  if (!is_narrow(type.code)) refuse_type("{} has too many values to list", type.name);
  const GradualUnderflow with_subnormals;
  std::vector<double> values(size_t{1} << 8 * type.bytes);
  for (size_t bits = 0; bits < values.size(); ++bits) values[bits] = load_real(&bits, type.code, 0);
  return values;
}

void raise_in_python(const std::exception_ptr& thrown, void* /*payload*/) {
  try {
    std::rethrow_exception(thrown);
  } catch (const Error& error) {
    // Unlike PyErr_SetString, PyErr_Format accepts a message that quotes bytes which are not valid UTF-8.
    PyErr_Format(exception_for(error.status()), "%s", error.what());
  }
}

void define_arguments(nb::module_& native) {
  nb::class_<Array>(native, "Array")
      .def(nb::init<nb::handle>())
      .def(nb::init<nb::handle, nb::handle>())
      .def_static("of_bits",
                  [](nb::handle bits, const char* type) { return new Array(bits, &type_named(type)); })
      .def_prop_ro("source", &Array::source)
      .def_prop_ro("type", [](const Array& x) { return x.type().name; })
      .def_prop_ro("shape", [](const Array& x) { return tuple_of(x.shape()); })
      .def_prop_ro("__array_interface__", &Array::array_interface)
      .def("keep_encodings", [](Array& x) { x.encodings = std::make_shared<Encodings>(); });

  nb::class_<Options>(native, "Options")
      .def(nb::init<nb::handle, nb::handle, nb::handle, nb::handle, nb::handle, nb::handle>(),
           "modulus"_a = nb::none(), "precision"_a = nb::none(), "direction"_a = nb::none(),
           "unit"_a = nb::none(), "backend"_a = nb::none(), "threads"_a = nb::none())
      .def_prop_ro("modulus", [](const Options& x) { return x.modulus.is_valid() ? x.modulus : nb::none(); });

  // ZeroPoints are built from a contiguous int32 array, and the least and greatest of its values.
  nb::class_<GivenZeroPoints>(native, "ZeroPoints")
      .def(
          "__init__",
          [](GivenZeroPoints* self, const Array& values, int32_t least, int32_t greatest) {
            const int64_t increment = values.axes() == 0 ? 0 : values.stride(0);
            new (self) GivenZeroPoints{{reinterpret_cast<const int32_t*>(values.data()), increment},
                                       {least, greatest}};
          },
          nb::keep_alive<1, 2>());

  nb::class_<Place>(native, "Place").def(nb::init<int, uintptr_t, bool>(), "device"_a, "stream"_a, "waits"_a);

  // A context manager that turns on gradual underflow. Without it, NumPy's conversions would read subnormal
  // numbers as zeros if the processor were set to flush them.
  nb::class_<Subnormals>(native, "Subnormals")
      .def(nb::init<>())
      .def("__enter__", [](Subnormals& x) { x.kept.emplace(); })
      .def("__exit__", [](Subnormals& x, const nb::args& /*exception*/) { x.kept.reset(); });
}

void define_product(nb::module_& native) {
  nb::class_<Product>(native, "Product")
      .def(nb::init<const Array&, const Array&, const Array*, const Options&, const GivenZeroPoints*,
                    const GivenZeroPoints*>(),
           "a"_a, "b"_a, "out"_a.none(), "options"_a, "zero_a"_a = nb::none(), "zero_b"_a = nb::none())
      .def_prop_ro("shape", [](const Product& x) { return tuple_of(x.shape()); })
      .def_prop_ro("type", [](const Product& x) { return x.type().name; })
      .def_prop_ro("is_by_columns", &Product::is_by_columns)
      .def_prop_ro("is_of_objects", &Product::is_of_objects)
      .def_prop_ro(
          "operand_types",
          [](const Product& x) { return nb::make_tuple(x.operand_type(0).name, x.operand_type(1).name); })
      .def_prop_ro("can_run", &Product::can_run)
      .def_prop_ro("copies",
                   [](const Product& x) -> nb::object {
                     if (!x.needs_a_copy()) return nb::none();
                     return nb::make_tuple(name_or_none(x.copy_needed(0)), name_or_none(x.copy_needed(1)));
                   })
      .def("can_write", &Product::can_write)
      .def("run", &Product::run, "c"_a, "place"_a, "adds"_a = false)
      .def("run_partial", &Product::run_partial)
      .def("numpy_result", &numpy_result);
}

void define_functions(nb::module_& native) {
  native.def("device_array",
             [](int device, const std::vector<size_t>& shape, const char* type, bool is_by_columns) {
               return device_array(device, shape, type_named(type), is_by_columns);
             });
  native.def("query_plan", [](int64_t m, int64_t n, int64_t k, const char* a, int bits_a, const char* b,
                              int bits_b, const Options& options) {
    return query_plan(m, n, k, type_named(a), bits_a, type_named(b), bits_b, options);
  });
  native.def("multiply_plainly", &multiply_plainly, "a"_a.none(), "b"_a.none(), "out"_a.none(),
             "zero_a"_a.none(), "zero_b"_a.none(), "options"_a);
  native.def("partial_words",
             [](const char* a, const char* b) { return partial_words(type_named(a), type_named(b)); });
  native.def("round_partial", [](const Array& words, const char* a, const char* b, const Array& c,
                                 const Options& options, const Place& place) {
    round_partial(words, type_named(a), type_named(b), c, options, place);
  });
  native.def("values_of", [](const char* type) { return values_of(type_named(type)); });
  native.def("query_device", &query_device);
  const int version = aweGetVersion();
  native.attr("version") =
      fmt::format("{}.{}.{}", version / 10000, version / 100 % 100, version % 100).c_str();
  native.attr("HOST") = kHost;
}

}  // namespace
}  // namespace awe::python

NB_MODULE(_native, native) {  // NOLINT(performance-unnecessary-value-param)
  namespace python = awe::python;
  // Walk the stack once, so that the module's own copy of the unwinder fills its table of registers. Until
  // then, it would abort during the unwinding of a daemon thread that WithoutGil intercepts.
  _Unwind_Backtrace([](_Unwind_Context* /*frame*/, void* /*data*/) { return _URC_END_OF_STACK; }, nullptr);
  // A program may exit with arrays still alive, which nanobind would report as leaks.
  nanobind::set_leak_warnings(false);
  nanobind::register_exception_translator(python::raise_in_python);
  // LD_PRELOAD can put another libawe ahead of the package's own. If that one were older, handles would pass
  // between the two libraries.
  if (aweGetVersion() < AWE_VERSION)
    throw nanobind::import_error("the process has loaded an older libawe than this package needs");
  python::import_numpy();
  python::define_arguments(native);
  python::define_product(native);
  python::define_functions(native);
}
