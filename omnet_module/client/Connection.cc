#include "Connection.h"

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <fstream>
#include <sstream>
#include <thread>

#include "Libzmq.h"

namespace lre {

static const int WAIT_STEP_MS = 50;

static void endContext(void *context)
{
    while (zmq_ctx_term(context) != 0 && zmq_errno() == EINTR) {
    }
}

/** A key from a file of `lre-bridge keygen`, which has lines such as: public-key = "..." */
static std::string readKey(const std::string& path, const std::string& name)
{
    const size_t length = 40;
    std::ifstream file(path);
    if (!file)
        throw InputError("Cannot read the key file '" + path + "'");
    for (std::string line; std::getline(file, line);) {
        size_t quote = line.find('"');
        if (quote != std::string::npos && line.find(name) < quote && line.rfind('"') == quote + length + 1)
            return line.substr(quote + 1, length);
    }
    throw InputError("'" + path + "' holds no " + name + "; make keys with 'lre-bridge keygen'");
}

Connection::Connection(const ConnectionOptions& options)
    : options(options), context(zmq_ctx_new(), endContext),
      socket(zmq_socket(context.get(), ZMQ_DEALER), [](void *opened) { zmq_close(opened); })
{
    if (!socket)
        throw EngineError(std::string("Cannot open a ZeroMQ socket: ") + zmq_strerror(zmq_errno()));
    // The queue needs no limit of ZeroMQ's: only a few requests are ever unanswered, and pings end at the timeout.
    const int zero = 0, ipv6 = options.endpoint.find('[') != std::string::npos;
    zmq_setsockopt(socket.get(), ZMQ_SNDHWM, &zero, sizeof zero);
    zmq_setsockopt(socket.get(), ZMQ_LINGER, &zero, sizeof zero);
    zmq_setsockopt(socket.get(), ZMQ_IPV6, &ipv6, sizeof ipv6);
    if (!options.engineKeyFile.empty() || !options.clientKeyFile.empty())
        useCurve();
    connect();
}

void Connection::useCurve()
{
    if (options.engine || options.engineKeyFile.empty() || options.clientKeyFile.empty())
        throw InputError("lre-engine-key, lre-client-key and lre-endpoint are needed together");
    const std::pair<int, std::string> keys[] = {
        {ZMQ_CURVE_SERVERKEY, readKey(options.engineKeyFile, "public-key")},
        {ZMQ_CURVE_PUBLICKEY, readKey(options.clientKeyFile, "public-key")},
        {ZMQ_CURVE_SECRETKEY, readKey(options.clientKeyFile, "secret-key")},
    };
    for (const auto& key : keys)
        if (zmq_setsockopt(socket.get(), key.first, key.second.c_str(), key.second.size() + 1) != 0)
            throw InputError("Cannot use the keys: they are damaged, or this libzmq was built without CURVE");
}

void Connection::connect()
{
    while (options.endpoint.empty() && options.engine) {
        checkLife();
        options.endpoint = options.engine->getEndpoint();
        if (options.endpoint.empty())
            std::this_thread::sleep_for(std::chrono::milliseconds(2));
    }
    if (zmq_connect(socket.get(), options.endpoint.c_str()) != 0)
        throw InputError("lre-endpoint: cannot use '" + options.endpoint + "' (" + zmq_strerror(zmq_errno()) +
                         "); write tcp://HOST:PORT or ipc://PATH");
}

uint64_t Connection::send(Kind kind, const std::string& json, std::initializer_list<std::string_view> columns)
{
    size_t left = columns.size();
    sendHeader(kind, ++sequence, true);
    sendFrame(json, left > 0);
    for (std::string_view column : columns)
        sendFrame(column, --left > 0, !column.empty());
    return sequence;
}

void Connection::sendHeader(Kind kind, uint64_t number, bool more)
{
    Header header;
    header.kind = kind;
    header.sequence = number;
    sendFrame({reinterpret_cast<const char *>(&header), sizeof header}, more);
}

void Connection::sendFrame(std::string_view frame, bool more, bool inPlace)
{
    int flags = ZMQ_DONTWAIT | (more ? ZMQ_SNDMORE : 0);
    while ((inPlace ? zmq_send_const : zmq_send)(socket.get(), frame.data(), frame.size(), flags) < 0) {
        if (zmq_errno() == EAGAIN)  // with no limit on the queue, only a failed handshake leads here
            fail("refused the connection; check the keys on both sides");
        if (zmq_errno() != EINTR)
            fail(std::string("cannot be reached: ") + zmq_strerror(zmq_errno()));
    }
}

Reply Connection::receive()
{
    while (true) {
        if (auto reply = take(WAIT_STEP_MS))
            return std::move(*reply);
        checkLife();
    }
}

std::optional<Reply> Connection::poll()
{
    int wait = 0;
    do {
        if (auto reply = take(wait))
            return reply;
        checkLife();
        wait = WAIT_STEP_MS;
    } while (silence >= std::min(1.0, options.timeout / 2));
    return std::nullopt;
}

std::optional<Reply> Connection::take(int milliseconds)
{
    zmq_pollitem_t item = {socket.get(), 0, ZMQ_POLLIN, 0};
    for (; zmq_poll(&item, 1, milliseconds) > 0; milliseconds = 0) {
        std::vector<std::string> frames;
        for (bool more = true; more;) {
            zmq_msg_t frame;
            zmq_msg_init(&frame);
            int status = zmq_msg_recv(&frame, socket.get(), ZMQ_DONTWAIT);
            if (status >= 0) {
                frames.emplace_back(static_cast<const char *>(zmq_msg_data(&frame)), zmq_msg_size(&frame));
                more = zmq_msg_more(&frame);
            }
            else
                more = zmq_errno() == EINTR;
            zmq_msg_close(&frame);
        }
        Reply reply;
        if (frames.size() % 2 != 1 || frames[0].size() != sizeof(Header) || frames[0].compare(0, 4, "LREB") != 0)
            fail("sent a message that is not of the lre-bridge protocol");
        memcpy(&reply.header, frames[0].data(), sizeof(Header));
        for (size_t i = 1; i < frames.size(); i += 2)
            reply.fields.emplace_back(std::move(frames[i]), std::move(frames[i + 1]));
        silence = 0;
        lastLook = lastPing = secondsNow();
        if (reply.header.kind == Kind::Refused)
            throw InputError(reply.get("message"));
        if (reply.header.kind == Kind::Failed)
            fail("reported: " + reply.get("message"));
        if (reply.header.kind != Kind::Alive)
            return reply;
    }
    return std::nullopt;
}

void Connection::checkLife()
{
    // A long gap since the last look is our own pause, in a debugger or Qtenv, and not the engine's silence.
    double now = secondsNow();
    silence += std::min({now - lastLook, 1.0, options.timeout / 4});
    lastLook = now;
    if (options.engine && !options.engine->update())
        fail("is gone: " + options.engine->getEnding());
    if (silence >= options.timeout - std::min(0.2, options.timeout / 20)) {  // the run is to be over by the timeout
        std::ostringstream problem;
        problem << "gave no sign of life for " << options.timeout << " s (lre-timeout)";
        if (!options.engine)
            problem << ". Is 'lre-bridge serve' running there" << (options.engineKeyFile.empty() ? "?" : ", and does it know this client's key?");
        fail(problem.str());
    }
    if (!options.endpoint.empty() && now - lastPing >= std::min(0.5, options.timeout / 8)) {
        lastPing = now;
        sendHeader(Kind::Ping, 0, false);
    }
}

void Connection::fail(const std::string& problem)
{
    std::string message = options.endpoint.empty() ? "The private engine started with " + options.engine->getPython()
                                                   : "The engine at " + options.endpoint;
    message += " " + problem;
    if (options.engine) {
        options.engine->update();
        options.engine->kill();
        const std::string& output = options.engine->getLastOutput();
        message += output.empty() ? ". It printed nothing" : ". Its last output:\n" + output;
    }
    throw EngineError(message);
}

}  // namespace lre
