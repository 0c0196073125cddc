// Turns values into bytes and back, by way of Boost.Serialization. Only numbers and strings reach its archives, so they
// add nothing that another version of Boost could change, and the bytes may be stored.
#pragma once

#include <boost/archive/binary_iarchive.hpp>
#include <boost/archive/binary_oarchive.hpp>
#include <boost/serialization/string.hpp>

#include <array>
#include <cstdint>
#include <optional>
#include <sstream>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace tdsim {

/// Any other type has a member or a free function `serialize`, as for Boost.
template <class Archive>
class PlainArchive {
 public:
  static constexpr bool is_reading = Archive::is_loading::value;

  explicit PlainArchive(std::stringbuf& buffer)
      : buffer_(buffer), archive_(buffer, boost::archive::no_header | boost::archive::no_codecvt) {}

  /// Whether the bytes end here. A format can grow at its end by asking this, and older bytes then keep the defaults.
  bool is_exhausted() const { return is_reading && buffer_.in_avail() <= 0; }

  template <class Value>
  PlainArchive& operator&(Value& value) {
    if constexpr (std::is_arithmetic_v<Value> || std::is_same_v<Value, std::string>) {
      archive_& value;
    } else if constexpr (std::is_enum_v<Value>) {
      archive_& reinterpret_cast<std::underlying_type_t<Value>&>(value);
    } else if constexpr (requires { value.serialize(*this, 0U); }) {
      value.serialize(*this, 0U);
    } else {
      serialize(*this, value, 0U);
    }
    return *this;
  }

  template <class First, class Second>
  PlainArchive& operator&(std::pair<First, Second>& pair) {
    return *this & pair.first & pair.second;
  }

  template <class Value>
  PlainArchive& operator&(std::optional<Value>& value) {
    bool is_there = value.has_value();
    *this& is_there;
    if (!is_there) value.reset();
    return is_there ? *this & (value ? *value : value.emplace()) : *this;
  }

  template <class Item, size_t Count>
  PlainArchive& operator&(std::array<Item, Count>& items) {
    return transfer_items(items);
  }

  template <class Item>
  PlainArchive& operator&(std::vector<Item>& items) {
    uint64_t count = items.size();
    *this& count;
    items.resize(count);
    return transfer_items(items);
  }

 private:
  template <class Items>
  PlainArchive& transfer_items(Items& items) {
    if constexpr (std::is_arithmetic_v<typename Items::value_type>) {
      archive_& boost::serialization::make_array(items.data(), items.size());
    } else {
      for (auto& item : items) *this& item;
    }
    return *this;
  }

  std::stringbuf& buffer_;
  Archive archive_;
};

template <class Value>
std::string to_bytes(const Value& value) {
  std::stringbuf buffer;
  PlainArchive<boost::archive::binary_oarchive>(buffer) & const_cast<Value&>(value);  // It is only read.
  return std::move(buffer).str();
}

template <class Value>
Value from_bytes(std::string bytes) {
  std::stringbuf buffer(std::move(bytes));
  Value value{};
  PlainArchive<boost::archive::binary_iarchive>(buffer) & value;
  return value;
}

}  // namespace tdsim
