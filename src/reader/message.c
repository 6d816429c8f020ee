#include "reader/message.h"

#include <errno.h>
#include <sys/socket.h>

bool message_send(int fd, enum message_type type, struct span body)
{
    struct iovec parts[] = {{(uint8_t[]){(uint8_t)type}, 1}, {(void *)body.data, body.size}};
    return sendmsg(fd, &(struct msghdr){.msg_iov = parts, .msg_iovlen = 2}, MSG_NOSIGNAL) >= 0;
}

int message_receive(int fd, struct message *message)
{
    ssize_t size = recv(fd, message->packet, sizeof message->packet, 0);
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
    writer_uint(body, 2, search->poll_kbit);
    writer_uint(body, 2, search->listen_ms);
    writer_put(body, search->general_bytes);
}

bool search_read(struct span body, struct search *search)
{
    struct cursor cursor = cursor_over(body);
    uint8_t cards;
    uint32_t poll_kbit, listen_ms;
    if (!cursor_u8(&cursor, &cards) || !cursor_uint(&cursor, 2, &poll_kbit) ||
        !cursor_uint(&cursor, 2, &listen_ms) || cursor.rest.size > DEP_GENERAL_BYTES_MAX)
        return false;
    *search = (struct search){cards, (uint16_t)poll_kbit, (uint16_t)listen_ms, cursor.rest};
    return true;
}
