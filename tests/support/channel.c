#include "support/channel.h"

#include "nfcsec/pdu.h"

#include <errno.h>
#include <gio/gunixfdlist.h>
#include <sys/socket.h>

int channel_of(struct call *open)
{
    int index = g_variant_get_handle(child(succeeds(open), 0));
    g_autofree int *fds =
        g_unix_fd_list_steal_fds(g_dbus_message_get_unix_fd_list(open->reply), NULL);
    return fds[index];
}

int open_channel(struct session session)
{
    return channel_of(session_call(session, "OpenChannel"));
}

struct span packet_of(struct span message)
{
    uint8_t *packet = keep_with(g_malloc0(1 + message.size), g_free);
    memcpy(packet + 1, message.data, message.size);
    return SPAN(packet, 1 + message.size);
}

// False if the socket is full.
static bool try_write(int channel, struct span packet)
{
    ssize_t size = send(channel, packet.data, packet.size, MSG_DONTWAIT | MSG_NOSIGNAL);
    ck_assert_msg(size == (ssize_t)packet.size || errno == EAGAIN, "send: %s", g_strerror(errno));
    return size >= 0;
}

void write_packet(int channel, struct span packet)
{
    WAIT_UNTIL(try_write(channel, packet), "room in the channel");
}

void assert_reads(int channel, struct span packet)
{
    static uint8_t buffer[2 * MESSAGE_MAX];
    ssize_t size;
    WAIT_UNTIL((size = recv(channel, buffer, sizeof buffer, MSG_DONTWAIT)) >= 0 || errno != EAGAIN,
               "a packet");
    ck_assert_msg(size >= 0, "recv: %s", g_strerror(errno));
    ck_assert_msg(same_octets(SPAN(buffer, (size_t)size), packet),
                  "read %zd octets that are not the %zu expected", size, packet.size);
}
