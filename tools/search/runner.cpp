#include "tools/search/runner.hpp"

#include <atomic>
#include <fstream>
#include <future>
#include <nlohmann/json.hpp>

#include "src/support/error.hpp"
#include "tools/common/progress.hpp"

namespace awe::search {
namespace {

using nlohmann::json;

constexpr int64_t kMostChunks = 2048;

// The file from which an interrupted search resumes. The items are searched in chunks of consecutive indices.
// The file's first line identifies the search, and each later line has a finished chunk and its findings.
class Journal {
 public:
  Journal(const Job& job, int64_t items, std::vector<char>& done, Findings& findings) {
    if (job.journal.empty()) return;
    const std::string header = json{{"search", job.declaration}, {"items", items}}.dump();
    std::ifstream old(job.journal);
    std::string line;
    if (std::getline(old, line) && line != header) {
      fail(AWE_STATUS_INVALID_VALUE, "{} belongs to another search; finish that one, or remove the file",
           job.journal);
    }
    const bool is_new = line.empty();
    while (std::getline(old, line)) {
      // An interruption may have cut the last line short. Its chunk then runs again.
      const json entry = json::parse(line, nullptr, /*allow_exceptions=*/false);
      if (entry.is_discarded()) continue;
      done.at(entry.at("chunk").get<size_t>()) = 1;
      for (const json& found : entry.at("found"))
        findings.add(found.at(0).get<int>(), found.at(1).get<Findings::Entry>());
    }
    file_.open(job.journal, std::ios::app);
    if (!(file_ << (is_new ? header : "") << std::endl))
      fail(AWE_STATUS_INVALID_VALUE, "cannot write {}", job.journal);
  }

  void note(int64_t chunk, const Findings& findings) {
    json found = json::array();
    for (const auto& [modulus, entries] : findings.best()) {
      for (const Findings::Entry& entry : entries) found.push_back({modulus, entry});
    }
    file_ << json{{"chunk", chunk}, {"found", found}} << std::endl;
  }

 private:
  std::ofstream file_;
};

}  // namespace

std::string name_for(const Record& record, int products) {
  const std::string range = record.modulus != 0
                                ? fmt::format("mod{}", record.modulus)
                                : fmt::format("{}x{}", record.bits[kSideA], record.bits[kSideB]);
  return fmt::format("{}-{}-{}", range, products, content_hash(record).substr(10));
}

bool Findings::could_keep(int modulus, const Form& rank) const {
  const auto entries = best_.find(modulus);
  return entries == best_.end() || entries->second.size() < keep_ || rank <= entries->second.rbegin()->first;
}

void Findings::add(Record record, int products, Form rank) {
  if (!could_keep(record.modulus, rank)) return;
  record.name = name_for(record, products);
  add(record.modulus, {std::move(rank), to_json_line(record)});
}

void Findings::add(int modulus, Entry entry) {
  std::set<Entry>& entries = best_[modulus];
  entries.insert(std::move(entry));
  if (entries.size() > keep_) entries.erase(std::prev(entries.end()));
}

std::vector<Record> Findings::records() const {
  std::string lines;
  for (const auto& [modulus, entries] : best_) {
    for (const Entry& entry : entries) lines += entry.second + "\n";
  }
  return parse_records(lines, "findings");
}

std::vector<Record> run_items(const Job& job, int64_t items,
                              const std::function<void(int64_t, Findings&)>& search) {
  const int64_t chunks = std::min(items, kMostChunks);
  std::vector<char> done(chunks);
  Findings all(job.keep);
  Journal journal(job, items, done, all);
  tools::Progress progress("searching");
  std::mutex mutex;
  std::atomic<int64_t> next = 0;
  const auto work = [&] {
    for (int64_t chunk = next++; chunk < chunks; chunk = next++) {
      if (done[chunk] != 0) continue;
      Findings findings(job.keep);
      for (int64_t item = chunk * items / chunks; item < (chunk + 1) * items / chunks; ++item)
        search(item, findings);
      const std::scoped_lock lock(mutex);
      journal.note(chunk, findings);
      for (const auto& [modulus, entries] : findings.best()) {
        for (const Findings::Entry& entry : entries) all.add(modulus, entry);
      }
      progress.show(static_cast<double>(chunk + 1) / static_cast<double>(chunks));
    }
  };
  std::vector<std::future<void>> workers(job.threads);
  for (auto& worker : workers) worker = std::async(std::launch::async, work);
  for (auto& worker : workers) worker.get();
  return all.records();
}

}  // namespace awe::search
