#include "daemon/keys/key-store.h"

#include "base/file.h"
#include "base/text.h"
#include "daemon/core/log.h"
#include "daemon/keys/key-file.h"
#include "daemon/keys/key-index.h"

#include <dirent.h>
#include <errno.h>
#include <unistd.h>

#define SUFFIX ".key"
#define DEFAULT_NAME "default"

G_DEFINE_AUTOPTR_CLEANUP_FUNC(DIR, closedir)

static char *folder_of(struct key_set set)
{
    return g_strdup_printf("%s/keys/%u", set.state_dir, set.uid);
}

static char *path_of(struct key_set set, const char *name)
{
    g_autofree char *folder = folder_of(set);
    return g_strconcat(folder, "/", name, SUFFIX, NULL);
}

static bool disk_failed(const char *path, const char *action, struct error *error)
{
    return FAIL(error, ERROR_STORAGE,
                "%s cannot be %s (%s); check the free space and the state folder's permissions",
                path, action, g_strerror(errno));
}

static bool no_such_key(const char *name, struct error *error)
{
    return FAIL(error, ERROR_NO_SUCH_KEY, "you have no key named \"%s\"; add it, or list your keys",
                name);
}

bool key_name_check(const char *name, struct error *error)
{
    size_t length = strlen(name);
    if (length == 0 || length > KEY_NAME_MAX)
        return FAIL(error, ERROR_INVALID_ARGUMENT,
                    "a key's name has 1 to %d octets, not %zu; choose another", KEY_NAME_MAX,
                    length);
    if (!text_is_visible(name) || strchr(name, '/') || strchr(". ", name[0]) ||
        name[length - 1] == ' ')
        return FAIL(error, ERROR_INVALID_ARGUMENT,
                    "\"%s\" cannot name a key; leave out slashes, control characters, a dot at the "
                    "start and spaces at either end",
                    name);
    return true;
}

static bool load(struct key_set set, const char *name, struct stored_key *key, struct error *error)
{
    static struct log_topic topic;
    g_autofree char *path = path_of(set, name);
    AUTO_SECRET *file = file_read(path, KEY_FILE_MAX);
    if (!file && (errno == ENOENT || errno == ENOTDIR))
        return no_such_key(name, error);

    g_strlcpy(key->name, name, sizeof key->name);
    if (!file && errno != EFBIG)
        disk_failed(path, "read", error);
    else if (key_file_read(file ? secret_span(file) : SPAN_EMPTY, key, error))
        return true;
    else
        error_format(error, ERROR_STORAGE, "%s %s", path, error->text);
    log_problem(&topic, error);
    return false;
}

static int by_text(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

static GPtrArray *list_names(struct key_set set, struct error *error)
{
    g_autofree char *path = folder_of(set);
    g_autoptr(DIR) folder = opendir(path);
    if (!folder && errno != ENOENT && errno != ENOTDIR) {
        disk_failed(path, "read", error);
        return NULL;
    }
    GPtrArray *names = g_ptr_array_new_with_free_func(g_free);
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        size_t length = strlen(entry->d_name);
        if (g_str_has_suffix(entry->d_name, SUFFIX) && entry->d_name[0] != '.' &&
            length <= KEY_NAME_MAX + strlen(SUFFIX))
            g_ptr_array_add(names, g_strndup(entry->d_name, length - strlen(SUFFIX)));
    }
    return names;
}

// The name under which the key is stored, if it is; the very spelling comes first.
static char *find_spelling(struct key_set set, const char *name)
{
    g_autofree char *path = path_of(set, name);
    struct error unused;
    g_autoptr(GPtrArray) names = access(path, F_OK) == 0 ? NULL : list_names(set, &unused);
    const char *found = NULL;
    for (unsigned i = 0; names && i < names->len; i++)
        if (text_is_equivalent(names->pdata[i], name) &&
            (!found || strcmp(names->pdata[i], found) < 0))
            found = names->pdata[i];
    return g_strdup(found ? found : name);
}

bool key_store_check_room(struct key_set set, const char *name, bool replace, struct error *error)
{
    g_autofree char *stored = find_spelling(set, name);
    g_autofree char *path = path_of(set, stored);
    if (access(path, F_OK) == 0)
        return replace ||
               FAIL(
                   error, ERROR_KEY_EXISTS,
                   "you have a key named \"%s\" already; choose another name, or ask to replace it",
                   name);
    g_autoptr(GPtrArray) names = list_names(set, error);
    return names && (names->len < KEYS_PER_USER_MAX ||
                     FAIL(error, ERROR_TOO_LARGE, "a user may store %d keys; remove some",
                          KEYS_PER_USER_MAX));
}

char *key_store_draft(struct key_set set, struct stored_key *key, bool replace, struct error *error)
{
    if (!key_store_check_room(set, key->name, replace, error))
        return NULL;
    key->created = (uint64_t)(g_get_real_time() / G_USEC_PER_SEC);
    key->order = key->has_peer ? key_index_next_order(set.uid) : 0;
    uint8_t content[KEY_FILE_MAX];
    WIPE_ON_EXIT(content);
    struct writer file = WRITER_ON(content);
    if (!key_file_write(key, &file)) {
        error_format(error, ERROR_FAILED, "OpenSSL failed to hash; check its installation");
        return NULL;
    }
    g_autofree char *folder = folder_of(set);
    g_autofree char *path = path_of(set, key->name);
    char *draft = folder_make_durably(folder) ? file_write_draft(folder, writer_span(&file)) : NULL;
    if (!draft)
        disk_failed(path, "written", error);
    return draft;
}

static bool put_in_place(struct key_set set, struct stored_key *key, const char *draft,
                         struct error *error)
{
    g_autofree char *name = find_spelling(set, key->name);
    g_autofree char *path = path_of(set, name);
    if (!file_commit_draft(draft, path))
        return disk_failed(path, "written", error);
    key_index_note(set.uid, name, key);
    g_strlcpy(key->name, name, sizeof key->name);
    return true;
}

bool key_store_commit(struct key_set set, struct stored_key *key, bool replace, const char *draft,
                      struct error *error)
{
    // The name may have been taken since the draft was written.
    if (key_store_check_room(set, key->name, replace, error))
        return put_in_place(set, key, draft, error);
    unlink(draft);
    return false;
}

bool key_store_add(struct key_set set, struct stored_key *key, bool replace, struct error *error)
{
    g_autofree char *draft = key_store_draft(set, key, replace, error);
    return draft && put_in_place(set, key, draft, error);
}

bool key_store_remove(struct key_set set, char name[KEY_NAME_MAX + 1], struct error *error)
{
    g_autofree char *stored = find_spelling(set, name);
    g_autofree char *path = path_of(set, stored);
    if (!file_remove_durably(path))
        return errno == ENOENT ? no_such_key(name, error) : disk_failed(path, "removed", error);
    key_index_forget(set.uid, stored);
    g_strlcpy(name, stored, KEY_NAME_MAX + 1);
    return true;
}

bool key_store_visit(struct key_set set, void (*visit)(const struct stored_key *key, void *user),
                     void *user, struct error *error)
{
    g_autoptr(GPtrArray) names = list_names(set, error);
    if (!names)
        return false;
    g_ptr_array_sort(names, by_text);
    for (unsigned i = 0; i < names->len; i++) {
        struct stored_key key = {0};
        WIPE_ON_EXIT(key);
        struct error problem;
        if (key_name_check(names->pdata[i], &problem) &&
            load(set, names->pdata[i], &key, &problem)) {
            key_index_note(set.uid, key.name, &key);
            visit(&key, user);
        }
    }
    return true;
}

static void append_without_octets(const struct stored_key *key, void *keys)
{
    struct stored_key entry = *key;
    WIPE(entry.octets);
    g_array_append_val(keys, entry);
}

GArray *key_store_list(struct key_set set, struct error *error)
{
    g_autoptr(GArray) keys = g_array_new(false, false, sizeof(struct stored_key));
    return key_store_visit(set, append_without_octets, keys, error) ? g_steal_pointer(&keys) : NULL;
}

bool key_store_choose(struct key_set set, const char *name, const uint8_t *peer,
                      struct stored_key *key, struct error *error)
{
    if (name) {
        g_autofree char *stored = find_spelling(set, name);
        return load(set, stored, key, error);
    }
    for (;;) {
        g_autofree char *best = key_index_find(set.uid, peer);
        if (!best)
            break;
        if (!peer || load(set, best, key, error))
            return true;
        if (error->code != ERROR_NO_SUCH_KEY)
            return false;
        key_index_forget(set.uid, best); // its file was deleted by hand
    }
    if (load(set, DEFAULT_NAME, key, error))
        return true;
    return error->code == ERROR_NO_SUCH_KEY &&
           FAIL(error, ERROR_NO_SUCH_KEY,
                "you have no key for this peer, and none named \"" DEFAULT_NAME
                "\"; add one, or name one with the option \"key\"");
}

static void remove_drafts(struct key_set set)
{
    g_autofree char *path = folder_of(set);
    g_autoptr(DIR) folder = opendir(path);
    for (const struct dirent *entry; folder && (entry = readdir(folder));)
        if (g_str_has_prefix(entry->d_name, FILE_DRAFT_PREFIX))
            unlinkat(dirfd(folder), entry->d_name, 0);
}

void key_store_inspect(const char *state_dir)
{
    g_autofree char *path = g_build_filename(state_dir, "keys", NULL);
    g_autoptr(DIR) folder = opendir(path);
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        guint64 uid;
        if (!g_ascii_string_to_unsigned(entry->d_name, 10, 0, G_MAXUINT32, &uid, NULL))
            continue;
        struct key_set set = {state_dir, (uid_t)uid};
        struct error error;
        remove_drafts(set);
        g_autoptr(GArray) keys = key_store_list(set, &error);
        if (!keys)
            log_line(LOG_WARNING, "%s", error.text);
    }
}
