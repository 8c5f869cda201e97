// The catalogue: the records that a handle can use, by name. A record is verified into a Scheme on first use.
#pragma once

#include <map>

#include "src/catalog/scheme.hpp"
#include "src/support/memo.hpp"

namespace awe {

class Catalog {
 public:
  struct Entry {
    Record record;
    int products = 0;      // the products that run on a unit, after nested records are expanded
    bool only_fp4 = true;  // true if all of those products are in FP4
    // The depth of the records nested in this one, or 0 if it names no other record.
    int nesting = 0;
  };

  // Adds the records to those of `base`. A record may nest an earlier record or one of the base. Throws
  // BAD_CATALOG if a name is unknown or taken, or if a limit is exceeded.
  explicit Catalog(std::vector<Record> records, std::shared_ptr<const Catalog> base = nullptr);

  // Returns the catalogue that is embedded in the library. Each record is verified when it is first used.
  static std::shared_ptr<const Catalog> builtin();
  // Returns the built-in catalogue plus the records of a file, or of a folder's *.jsonl files. The added
  // records are verified at once.
  static std::shared_ptr<const Catalog> with_files(const std::string& path);

  // Returns all entries, with those of the base first.
  [[nodiscard]] const std::vector<const Entry*>& entries() const { return entries_; }
  // Returns the entries whose records miss values, in the order of entries().
  [[nodiscard]] const std::vector<const Entry*>& entries_with_misses() const { return entries_with_misses_; }
  // Returns null if no record has this name.
  [[nodiscard]] const Entry* find(const std::string& name) const;
  // Returns the verified scheme. Throws INVALID_VALUE for an unknown name, and BAD_CATALOG for a record that
  // fails verification.
  [[nodiscard]] std::shared_ptr<const Scheme> scheme(const std::string& name) const;

 private:
  void add(Record record);

  std::shared_ptr<const Catalog> base_;
  std::map<std::string, Entry> own_;
  std::vector<const Entry*> entries_, entries_with_misses_;
  Memo<std::string, Scheme> schemes_;
};

// Reads the records of a file, or of a folder's *.jsonl files in the order of their names.
std::vector<Record> read_records(const std::string& path);

struct EmbeddedFile {
  std::string_view name, text;
};

// Returns the files of catalog/. The build generates this function's definition.
std::span<const EmbeddedFile> embedded_files();

}  // namespace awe
