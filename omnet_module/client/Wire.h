// The constants and the encoding of docs/protocol.md.

#ifndef LRE_WIRE_H
#define LRE_WIRE_H

#include <cmath>
#include <cstdint>
#include <cstdio>
#include <map>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "The protocol is little-endian, and this client sends its memory as it is"
#endif

namespace lre {

constexpr uint16_t PROTOCOL_VERSION = 1;

enum class Kind : uint16_t {
    Hello = 1,
    Batch = 2,
    Snapshot = 3,
    Finish = 4,
    Ping = 5,
    Split = 6,
    Continue = 101,
    Stop = 102,
    Results = 103,
    Alive = 104,
    Refused = 105,
    Failed = 106,
    Order = 107,
};

struct Header {
    char magic[4] = {'L', 'R', 'E', 'B'};
    uint16_t version = PROTOCOL_VERSION;
    Kind kind = Kind::Ping;
    uint64_t sequence = 0;
};
static_assert(sizeof(Header) == 16, "the header has no padding");

struct Reply {
    Header header;
    std::vector<std::pair<std::string, std::string>> fields;

    /** The first field of that name, or "". */
    std::string get(const std::string& name) const
    {
        for (const auto& field : fields)
            if (field.first == name)
                return field.second;
        return "";
    }
};

/** Settings or samples that cannot be used. Another engine would refuse them too. */
struct InputError : std::runtime_error {
    using std::runtime_error::runtime_error;
};

/** The engine is missing, dead, frozen or broken. */
struct EngineError : std::runtime_error {
    using std::runtime_error::runtime_error;
};

using TextMap = std::map<std::string, std::string>;

using TextList = std::vector<std::string>;

inline std::string jsonText(const std::string& value)
{
    std::string quoted = "\"";
    for (unsigned char c : value) {
        if (c < ' ' || c == '"' || c == '\\') {
            char escape[8];
            snprintf(escape, sizeof escape, "\\u%04x", c);
            quoted += escape;
        }
        else
            quoted += static_cast<char>(c);
    }
    return quoted + "\"";
}

class JsonArray
{
  public:
    JsonArray() = default;
    explicit JsonArray(const TextList& values)
    {
        for (const std::string& value : values)
            raw(jsonText(value));
    }
    JsonArray& raw(const std::string& json)
    {
        body += (body.empty() ? "" : ",") + json;
        return *this;
    }
    size_t bytes() const { return body.size(); }
    std::string str() const { return "[" + body + "]"; }

  private:
    std::string body;
};

class JsonObject
{
  public:
    JsonObject& raw(const std::string& key, const std::string& json)
    {
        body += (body.empty() ? "" : ",") + jsonText(key) + ":" + json;
        return *this;
    }
    JsonObject& text(const std::string& key, const std::string& value) { return raw(key, jsonText(value)); }
    JsonObject& flag(const std::string& key, bool value) { return raw(key, value ? "true" : "false"); }
    JsonObject& integer(const std::string& key, int64_t value) { return raw(key, std::to_string(value)); }
    /** NaN and infinity become null. */
    JsonObject& number(const std::string& key, double value)
    {
        char digits[32];
        snprintf(digits, sizeof digits, "%.17g", value);
        return raw(key, std::isfinite(value) ? digits : "null");
    }
    JsonObject& texts(const std::string& key, const TextMap& values)
    {
        JsonObject inner;
        for (const auto& entry : values)
            inner.text(entry.first, entry.second);
        return raw(key, inner.str());
    }
    JsonObject& list(const std::string& key, const TextList& values) { return raw(key, JsonArray(values).str()); }
    std::string str() const { return "{" + body + "}"; }

  private:
    std::string body;
};

}  // namespace lre

#endif
