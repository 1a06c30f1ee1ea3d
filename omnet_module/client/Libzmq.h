#ifndef LRE_LIBZMQ_H
#define LRE_LIBZMQ_H

#include <cstddef>

/**
 * The part of libzmq's C interface that the client uses, as it has been since libzmq 4.1. The library comes with
 * pyzmq, whose wheels have no header.
 */
namespace lre {

constexpr int ZMQ_DEALER = 5;
constexpr int ZMQ_DONTWAIT = 1, ZMQ_SNDMORE = 2;
constexpr int ZMQ_LINGER = 17, ZMQ_SNDHWM = 23, ZMQ_IPV6 = 42;
constexpr int ZMQ_CURVE_PUBLICKEY = 48, ZMQ_CURVE_SECRETKEY = 49, ZMQ_CURVE_SERVERKEY = 50;
constexpr short ZMQ_POLLIN = 1;

struct zmq_msg_t {
    alignas(void *) unsigned char opaque[64];
};

struct zmq_pollitem_t {
    void *socket;
    int fd;
    short events;
    short revents;
};

extern "C" {

int zmq_errno();
const char *zmq_strerror(int number);

void *zmq_ctx_new();
int zmq_ctx_term(void *context);

void *zmq_socket(void *context, int type);
int zmq_close(void *socket);
int zmq_setsockopt(void *socket, int option, const void *value, size_t size);
int zmq_connect(void *socket, const char *endpoint);
int zmq_send(void *socket, const void *data, size_t size, int flags);
int zmq_send_const(void *socket, const void *data, size_t size, int flags);
int zmq_poll(zmq_pollitem_t *items, int count, long milliseconds);

int zmq_msg_init(zmq_msg_t *message);
int zmq_msg_recv(zmq_msg_t *message, void *socket, int flags);
int zmq_msg_close(zmq_msg_t *message);
void *zmq_msg_data(zmq_msg_t *message);
size_t zmq_msg_size(const zmq_msg_t *message);
int zmq_msg_more(const zmq_msg_t *message);

}

}  // namespace lre

#endif
