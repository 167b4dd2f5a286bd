#ifndef GRAUNT_CORE_CODES_H
#define GRAUNT_CORE_CODES_H

// Grouping rows by their labels, in linear time.

#include <cstddef>
#include <cstdint>
#include <vector>

namespace graunt {

/// Numbers keys from 1, in the order in which they are first seen.
class Dictionary {
 public:
  int number(uint64_t key) {
    Slot& slot = find(key);
    return slot.number > 0 ? slot.number : insert(slot, key);
  }

 private:
  struct Slot {
    uint64_t key = 0;
    int number = 0;
  };

  Slot& find(uint64_t key) {
    size_t at = ((key ^ (key >> 32)) * 0x9E3779B97F4A7C15ULL) >> (64 - bits_);
    while (slots_[at].number > 0 && slots_[at].key != key) {
      at = (at + 1) & (slots_.size() - 1);
    }
    return slots_[at];
  }

  int insert(Slot& slot, uint64_t key);

  int bits_ = 8;
  int count_ = 0;
  std::vector<Slot> slots_ = std::vector<Slot>(256);
};

/// The dense ranks of rows, sorted by one column after another.
class RowRanks {
 public:
  explicit RowRanks(size_t rows) : key_(rows) {}

  /// Row i has the rank `ranks[codes[i] - 1]`. Both count from 1. Throws for a code that
  /// is out of range.
  void add(const int* codes, const std::vector<int>& ranks);

  /// Writes the ranks, from 1.
  void write(int* ranks);

 private:
  void close_gaps();

  std::vector<uint64_t> key_;
  uint64_t range_ = 1;
};

}  // namespace graunt

#endif
