#include "reader/message.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

bool message_send(int fd, enum message_type type, struct span body)
{
    struct iovec parts[] = {{(uint8_t[]){(uint8_t)type}, 1}, {(void *)body.data, body.size}};
    return sendmsg(fd, &(struct msghdr){.msg_iov = parts, .msg_iovlen = 2}, MSG_NOSIGNAL) >= 0;
}

union control {
    struct cmsghdr header;
    uint8_t octets[CMSG_SPACE(sizeof(int))];
};

bool message_send_pty(int fd, int pty)
{
    union control control = {.octets = {0}};
    control.header = (struct cmsghdr){
        .cmsg_len = CMSG_LEN(sizeof pty), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
    memcpy(CMSG_DATA(&control.header), &pty, sizeof pty);
    struct msghdr packet = {.msg_iov = &(struct iovec){(uint8_t[]){MESSAGE_PTY}, 1},
                            .msg_iovlen = 1,
                            .msg_control = &control,
                            .msg_controllen = sizeof control};
    return sendmsg(fd, &packet, MSG_NOSIGNAL) >= 0;
}

// There is room for just one descriptor, so the kernel drops any more.
static ssize_t receive_packet(int fd, struct message *message)
{
    union control control = {.octets = {0}};
    struct msghdr packet = {.msg_iov = &(struct iovec){message->packet, sizeof message->packet},
                            .msg_iovlen = 1,
                            .msg_control = &control,
                            .msg_controllen = CMSG_LEN(sizeof(int))};
    ssize_t size = recvmsg(fd, &packet, MSG_CMSG_CLOEXEC);
    message->descriptor = -1;
    if (size >= 0 && packet.msg_controllen > 0 && control.header.cmsg_type == SCM_RIGHTS)
        memcpy(&message->descriptor, CMSG_DATA(&control.header), sizeof(int));
    if (message->descriptor >= 0 && (size != 1 || message->packet[0] != MESSAGE_PTY)) {
        close(message->descriptor);
        message->descriptor = -1;
    }
    return size;
}

int message_receive(int fd, struct message *message)
{
    ssize_t size = receive_packet(fd, message);
    if (size <= 0)
        return size == 0 ? 0 : -errno;
    struct cursor packet = cursor_over(SPAN(message->packet, (size_t)size));
    uint8_t type;
    if (!cursor_u8(&packet, &type) || type >= MESSAGE_TYPE_COUNT ||
        packet.rest.size > MESSAGE_BODY_MAX)
        return -EBADMSG;
    message->type = type;
    message->body = packet.rest;
    return 1;
}

void search_write(const struct search *search, struct writer *body)
{
    writer_u8(body, search->cards);
    writer_u8(body, search->fast_cards);
    writer_uint(body, 2, search->poll_kbit);
    writer_uint(body, 2, search->listen_ms);
    writer_u8(body, search->then_slowly);
    writer_put(body, search->general_bytes);
}

bool search_read(struct span body, struct search *search)
{
    struct cursor cursor = cursor_over(body);
    uint8_t cards, fast_cards, then_slowly;
    uint32_t poll_kbit, listen_ms;
    if (!cursor_u8(&cursor, &cards) || !cursor_u8(&cursor, &fast_cards) ||
        !cursor_uint(&cursor, 2, &poll_kbit) || !cursor_uint(&cursor, 2, &listen_ms) ||
        !cursor_u8(&cursor, &then_slowly) || cursor.rest.size > DEP_GENERAL_BYTES_MAX)
        return false;
    *search = (struct search){cards,       fast_cards,          (uint16_t)poll_kbit,
                              then_slowly, (uint16_t)listen_ms, cursor.rest};
    return true;
}
