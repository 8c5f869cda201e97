#include "python/native/numpy.hpp"

#include <map>

#include "kernels/common/problem.hpp"
#include "python/native/signals.hpp"

namespace awe::python {
namespace {

// References to NumPy objects, which are kept for the life of the process. The functions among them are all
// written in C, so calling them runs no Python code.
struct NumPy {
  nb::handle ndarray, integer, empty, fromiter, dtype, astype;
  std::map<const Type*, nb::handle> dtypes;
} numpy;

nb::handle dtype_for(const Type& type) {
  nb::handle& known = numpy.dtypes[&type];
  if (!known.is_valid()) {
    // Only the package's Python code knows how to find the types that other packages add.
    known =
        (type.is_missing_from_numpy() ? nb::module_::import_("libawe._formats").attr("numpy_dtype")(type.name)
                                      : numpy.dtype(type.name))
            .release();
  }
  return known;
}

nb::object empty_result(const Product& product) {
  if (!product.is_by_columns()) return numpy.empty(tuple_of(product.shape()), dtype_for(product.type()));
  std::vector<int64_t> shape = product.shape();
  std::swap(shape.end()[-1], shape.end()[-2]);
  return numpy.empty(tuple_of(shape), dtype_for(product.type())).attr("swapaxes")(-1, -2);
}

// An array argument of multiply_plainly. `found` is null if it is neither a numpy.ndarray nor an Array.
struct PlainArray {
  std::optional<Array> own;
  const Array* found = nullptr;

  explicit PlainArray(nb::handle given) {
    if (given.type().is(numpy.ndarray)) {
      found = &own.emplace(given);
    } else if (nb::isinstance<Array>(given)) {
      found = nb::inst_ptr<Array>(given);
    }
  }
};

// A zero-point argument of multiply_plainly, which is one integer or an array with one for each line. `found`
// is null if the argument is None, has another form, or has a value that does not fit int32.
struct PlainZeroPoints {
  std::vector<int32_t> values;
  GivenZeroPoints own{{}, {INT32_MAX, INT32_MIN}};
  const GivenZeroPoints* found = nullptr;

  PlainZeroPoints(nb::handle given, int64_t lines) {
    if (given.is_none() || !read(given, lines)) return;
    own.points = {values.data(), values.size() > 1 ? 1 : 0};
    found = &own;
  }

 private:
  bool read(nb::handle given, int64_t lines) {
    const PlainArray array(given);
    const Array* x = array.found;
    int64_t number = 0;
    if (x == nullptr)
      return (PyLong_Check(given.ptr()) || nb::isinstance(given, numpy.integer)) &&
             nb::try_cast(given, number) && add(number);
    if (x->axes() != 1 || x->shape()[0] != lines || x->is_empty() || !x->is_plain() ||
        !x->type().is_integer())
      return false;
    const aweType_t type = x->type().code;
    values.reserve(lines);
    for (int64_t i = 0, stride = x->stride(0); i < lines; ++i) {
      if (!add(unwrapped(load_integer(x->data(), type, i * stride), type))) return false;
    }
    return true;
  }

  bool add(Int128 value) {
    values.push_back(static_cast<int32_t>(value));
    own.bounds = {min(own.bounds.least, value), max(own.bounds.greatest, value)};
    return values.back() == value;
  }
};

// As in NumPy, the product of two vectors is a scalar.
nb::object result_for_caller(const Product& product, const Array& a, const Array& b) {
  const nb::object c = numpy_result(product);
  return a.axes() > 1 || b.axes() > 1 || c.is_none() ? c : c[nb::tuple()];
}

// Does a product of objects whose operands are not both arrays of objects yet. Returns None for an operand so
// large that its copy must be made in pieces, to allow Ctrl-C.
nb::object multiply_copies_as_objects(const Product& product, const PlainArray& a, const PlainArray& b,
                                      const Options& options) {
  std::array operands = {a.found, b.found};
  std::array<std::optional<Array>, 2> copies;
  for (const int side : {0, 1}) {
    if (product.copy_needed(side) == nullptr) continue;
    if (operands[side]->size() > 64 * kBetweenSignals) return nb::none();
    operands[side] = &copies[side].emplace(numpy.astype(operands[side]->source(), dtype_for(object_type())));
  }
  return result_for_caller(Product(*operands[0], *operands[1], nullptr, options, nullptr, nullptr), *a.found,
                           *b.found);
}

}  // namespace

void import_numpy() {
  const nb::module_ module = nb::module_::import_("numpy");
  const auto kept = [&](const char* name) { return nb::getattr(module, name).release(); };
  numpy = {kept("ndarray"), kept("integer"), kept("empty"), kept("fromiter"), kept("dtype")};
  numpy.astype = nb::getattr(numpy.ndarray, "astype").release();
}

nb::object numpy_result(const Product& product) {
  if (product.is_of_objects()) {
    nb::object c = numpy.empty(tuple_of(product.shape()), dtype_for(product.type_for_objects()));
    return product.run_on_objects(Array(c)) ? c : nb::none();
  }
  try {
    nb::object c = empty_result(product);
    product.run(Array(c), {});
    return c;
  } catch (const Error& error) {
    if (error.status() != AWE_STATUS_OVERFLOW) throw;
  }
  const nb::list integers = product.python_integers();
  return numpy.fromiter(integers, "object", integers.size()).attr("reshape")(tuple_of(product.shape()));
}

nb::object multiply_plainly(nb::handle a, nb::handle b, nb::handle out, nb::handle zero_a, nb::handle zero_b,
                            const Options& options) {
  const PlainArray x(a), y(b), target(out);
  if (x.found == nullptr || y.found == nullptr || (target.found == nullptr && !out.is_none()))
    return nb::none();
  const PlainZeroPoints of_a(zero_a, x.found->axes() > 1 ? x.found->shape().end()[-2] : 1);
  const PlainZeroPoints of_b(zero_b, y.found->axes() > 1 ? y.found->shape().back() : 1);
  if ((of_a.found == nullptr && !zero_a.is_none()) || (of_b.found == nullptr && !zero_b.is_none()))
    return nb::none();
  const Product product(*x.found, *y.found, target.found, options, of_a.found, of_b.found);
  if (!product.can_run()) return nb::none();
  // Unlike this one, the general path checks the objects of an operand that makes no terms.
  if (product.is_of_objects() &&
      (!x.own || !y.own || target.found != nullptr || x.found->is_empty() || y.found->is_empty()))
    return nb::none();
  if (product.is_of_objects() && product.needs_a_copy())
    return multiply_copies_as_objects(product, x, y, options);
  if (product.needs_a_copy()) return nb::none();
  if (target.found != nullptr) {
    if (!product.can_write(*target.found)) return nb::none();
    product.run(*target.found, {});
    return nb::borrow(out);
  }
  return result_for_caller(product, *x.found, *y.found);
}

}  // namespace awe::python
