#include "src/catalog/catalog.hpp"

#include <algorithm>
#include <filesystem>
#include <fstream>

#include "src/support/error.hpp"
#include "src/support/text.hpp"

namespace awe {
namespace {

namespace fs = std::filesystem;

std::string read_catalog_file(const fs::path& path) {
  if (!fs::is_regular_file(path)) {
    fail(AWE_STATUS_BAD_CATALOG, "{}: {}", path.string(),
         fs::exists(path) ? "not a regular file" : "no such file or folder");
  }
  const uintmax_t size = fs::file_size(path);
  if (size > record_limits::kFileBytes) {
    fail(AWE_STATUS_BAD_CATALOG, "{}: the file is larger than {} bytes", path.string(),
         record_limits::kFileBytes);
  }
  std::string text(size, '\0');
  if (!std::ifstream(path, std::ios::binary).read(text.data(), static_cast<std::streamsize>(size))) {
    fail(AWE_STATUS_BAD_CATALOG, "{}: the file cannot be read", path.string());
  }
  return text;
}

std::vector<fs::path> catalog_files(const fs::path& path) {
  if (!fs::is_directory(path)) return {path};
  std::vector<fs::path> files;
  for (const fs::directory_entry& item : fs::directory_iterator(path)) {
    const bool hidden = item.path().filename().string().starts_with('.');
    if (!hidden && lower_case(item.path().extension().string()) == ".jsonl") files.push_back(item.path());
  }
  if (files.empty()) fail(AWE_STATUS_BAD_CATALOG, "{}: the folder has no .jsonl file", path.string());
  std::ranges::sort(files);
  return files;
}

}  // namespace

std::vector<Record> read_records(const std::string& path) {
  std::vector<Record> records;
  try {
    for (const fs::path& file : catalog_files(path)) {
      std::ranges::move(parse_records(read_catalog_file(file), file.string()), std::back_inserter(records));
    }
  } catch (const fs::filesystem_error& error) {
    fail(AWE_STATUS_BAD_CATALOG, "{}: {}", path, error.code().message());
  }
  return records;
}

Catalog::Catalog(std::vector<Record> records, std::shared_ptr<const Catalog> base) : base_(std::move(base)) {
  if (base_) entries_ = base_->entries();
  for (Record& record : records) add(std::move(record));
  std::ranges::copy_if(entries_, std::back_inserter(entries_with_misses_),
                       [](const Entry* entry) { return entry->record.has_misses(); });
}

void Catalog::add(Record record) {
  if (const auto twin = own_.find(record.name); twin != own_.end()) {
    if (content_hash(twin->second.record) == content_hash(record)) return;
    fail(AWE_STATUS_BAD_CATALOG, "{}: the name \"{}\" is taken by another record at {}", record.origin,
         record.name, twin->second.record.origin);
  }
  Entry entry;
  for (const RecordProduct& product : record.products) {
    if (product.inner.empty()) {
      ++entry.products;
      entry.only_fp4 = entry.only_fp4 && format_for(product.values) == PlaneFormat::fp4;
      continue;
    }
    const Entry* inner = product.inner == record.name ? nullptr : find(product.inner);
    if (inner == nullptr) {
      fail(AWE_STATUS_BAD_CATALOG, "{}: \"{}\" is neither a number format nor an earlier record",
           record.origin, product.inner);
    }
    entry.products += inner->products;
    entry.only_fp4 = entry.only_fp4 && inner->only_fp4;
    entry.nesting = std::max(entry.nesting, inner->nesting + 1);
  }
  if (entry.nesting > record_limits::kNesting ||
      entry.products > static_cast<int>(record_limits::kProducts)) {
    fail(AWE_STATUS_BAD_CATALOG, "{}: it is nested {} deep with {} products; the limits are {} and {}",
         record.origin, entry.nesting, entry.products, record_limits::kNesting, record_limits::kProducts);
  }
  // A user's record hides a built-in record of the same name, so that the names added by a later release
  // cannot break a user's file.
  if (const Entry* hidden = find(record.name)) {
    const auto names_it = [&](const RecordProduct& product) { return product.inner == record.name; };
    for (const auto& [name, earlier] : own_) {
      if (std::ranges::any_of(earlier.record.products, names_it) &&
          content_hash(hidden->record) != content_hash(record)) {
        fail(AWE_STATUS_BAD_CATALOG, "{}: \"{}\" is redefined after \"{}\" has used it", record.origin,
             record.name, name);
      }
    }
    std::erase(entries_, hidden);
  }
  const std::string name = record.name;
  entry.record = std::move(record);
  entries_.push_back(&own_.emplace(name, std::move(entry)).first->second);
}

std::shared_ptr<const Catalog> Catalog::builtin() {
  return never_destroyed<Memo<int, Catalog>>().get(0, [] {
    std::vector<Record> records;
    for (const EmbeddedFile& file : embedded_files()) {
      std::ranges::move(parse_records(file.text, file.name), std::back_inserter(records));
    }
    return Catalog(std::move(records));
  });
}

std::shared_ptr<const Catalog> Catalog::with_files(const std::string& path) {
  auto catalog = std::make_shared<const Catalog>(read_records(path), builtin());
  for (const Entry* entry : catalog->entries()) {
    if (catalog->own_.contains(entry->record.name)) std::ignore = catalog->scheme(entry->record.name);
  }
  return catalog;
}

const Catalog::Entry* Catalog::find(const std::string& name) const {
  if (const auto found = own_.find(name); found != own_.end()) return &found->second;
  return base_ ? base_->find(name) : nullptr;
}

std::shared_ptr<const Scheme> Catalog::scheme(const std::string& name) const {
  const auto found = own_.find(name);
  if (found == own_.end()) {
    if (!base_) fail(AWE_STATUS_INVALID_VALUE, "the catalogue has no record \"{}\"", excerpt(name, 100));
    return base_->scheme(name);
  }
  const Record& record = found->second.record;
  return schemes_.get(name, [&] {
    try {
      return verify(record, [this](const std::string& inner) { return scheme(inner); });
    } catch (const Error& error) {
      fail(AWE_STATUS_BAD_CATALOG, "{}: record \"{}\": {}", record.origin, record.name, error.what());
    }
  });
}

}  // namespace awe
