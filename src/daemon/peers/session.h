// org.nfcsec.Session: one service with one peer, as its owner sees it. It is ownerless while the
// machine is Idle, and outlives its service so that nothing that arrived is lost.
#pragma once

#include "daemon/bus/object.h"
#include "daemon/core/loop.h"
#include "daemon/peers/channel.h"

// Uses a channel in its owner's stead.
struct session_agent {
    void (*received)(void *data, struct span message);
    void (*delivered)(void *data, const void *tag);
    void (*closed)(void *data);
    // Whether the closed session must stay. `recent` holds for as long as unread messages would.
    bool (*is_needed)(const void *data, bool recent);
};

struct session {
    struct object *object;
    struct entity *entity; // NULL once closed
    char *reader_path;
    uint8_t peer[NFCID3_SIZE];
    uint32_t frame_size;
    enum service service;
    uint8_t suite; // 0 while ownerless
    const char *published_state;
    struct offer published_offer;
    struct error close_reason; // set early if we are ending it for a cause of our own

    struct inbox inbox;
    struct channel channel;
    int handout;         // the number of the channel's other end; 0 until there is one
    GQueue retrievals;   // waiting calls of RetrieveData
    GQueue terminations; // and of Terminate and Abort
    const struct session_agent *agent; // or NULL
    void *agent_data;                  // from g_malloc, and freed with the session
    struct client_watch creator;
    struct timer expiry;
    uint64_t closed_at;
    GList link;
};

struct session *session_new(struct entity *entity, const char *reader_path);
void session_free(struct session *session);
void sessions_free_all(void);

static inline bool session_is_owned(const struct session *session)
{
    return session->object->owner != UID_NONE;
}

const char *session_state(const struct session *session);
// What the peer of an idle session asks for, and no call has taken.
struct offer session_offer(const struct session *session);
// Appends the entries of `info` that every established service has. A secret comes last, and
// nothing may follow it: sd-bus leaves a copy behind when it enlarges a message.
void session_append_info(const struct session *session, sd_bus_message *reply);
// How many of the user's sessions have an open channel.
unsigned sessions_count_channels(uid_t owner);

// Gives it to the user whose call began the service that the machine now runs.
void session_claim(struct session *session, struct client *creator, bool bind_to_connection);
// Sends what is queued, then TMN. `why`, if given, becomes the CloseReason.
void session_terminate(struct session *session, const struct error *why);
// The same, but drops what is queued.
void session_abort(struct session *session);
// Starts the time anew after which an unused session ends.
void session_note_use(struct session *session);
// Answers waiting calls of RetrieveData, as far as that can be done.
void session_serve_retrievals(struct session *session);
// Takes over the daemon's end of the socket.
void session_open_channel(struct session *session, int fd, int handout);

// What the entity reports.
void session_publish_state(struct session *session);
void session_established(struct session *session);
void session_received(struct session *session, struct secret *message);
void session_sent(struct session *session, void *tag, const struct error *failure);
// The session then frees itself in time.
void session_close(struct session *session, const struct error *reason);
