#include "client/operation.h"

#include "client/error.h"

static void *run_worker(void *context)
{
    g_main_context_push_thread_default(context);
    g_main_loop_run(g_main_loop_new(context, FALSE));
    return NULL;
}

static void *start_worker(void *unused)
{
    GMainContext *context = g_main_context_new();
    g_thread_unref(g_thread_new("nfcsec", run_worker, context));
    return context;
}

GMainContext *worker_context(void)
{
    static GOnce once = G_ONCE_INIT;
    return g_once(&once, start_worker, NULL);
}

struct posting {
    GSourceOnceFunc function;
    void *data;
};

static gboolean run_posting(void *data)
{
    const struct posting *posting = data;
    posting->function(posting->data);
    return G_SOURCE_REMOVE;
}

static void attach(GSource *source, GMainContext *context, struct posting posting)
{
    g_source_set_priority(source, G_PRIORITY_DEFAULT);
    g_source_set_callback(source, run_posting, g_memdup2(&posting, sizeof posting), g_free);
    g_source_attach(source, context);
}

void post(GMainContext *context, GSourceOnceFunc function, void *data)
{
    g_autoptr(GSource) source = g_idle_source_new();
    attach(source, context, (struct posting){function, data});
}

void alarm_set(GSource **alarm, guint milliseconds, GSourceOnceFunc function, void *data)
{
    alarm_clear(alarm);
    *alarm = g_timeout_source_new(milliseconds);
    attach(*alarm, worker_context(), (struct posting){function, data});
}

void alarm_clear(GSource **alarm)
{
    if (*alarm)
        g_source_destroy(*alarm);
    g_clear_pointer(alarm, g_source_unref);
}

void *operation_new(size_t size, void *source, GCancellable *cancellable,
                    GAsyncReadyCallback callback, void *user_data)
{
    struct operation *operation = g_atomic_rc_box_alloc0(size);
    // The task does not know the cancellable, so a result that wins the race is still returned.
    operation->task = g_task_new(source, NULL, callback, user_data);
    g_set_object(&operation->cancellable, cancellable);
    return operation;
}

void *operation_ref(void *operation)
{
    return g_atomic_rc_box_acquire(operation);
}

static void clear_operation(void *data)
{
    struct operation *operation = data;
    if (operation->clear)
        operation->clear(operation);
    g_clear_object(&operation->cancellable);
}

void operation_unref(void *operation)
{
    g_atomic_rc_box_release_full(operation, clear_operation);
}

static void cancel_in_worker(void *data)
{
    struct operation *operation = data;
    operation->cancelled = true;
    if (operation->task && operation->cancel)
        operation->cancel(operation);
    operation_unref(operation);
}

static void on_cancelled(GCancellable *cancellable, void *operation)
{
    post(worker_context(), cancel_in_worker, operation_ref(operation));
}

static void start_in_worker(void *data)
{
    struct operation *operation = data;
    if (g_cancellable_is_cancelled(operation->cancellable)) {
        operation_fail_cancelled(operation);
        return;
    }
    if (operation->cancellable)
        operation->cancel_handler = g_cancellable_connect(
            operation->cancellable, G_CALLBACK(on_cancelled), operation, NULL);
    operation->start(operation);
}

void operation_launch(struct operation *operation)
{
    post(worker_context(), start_in_worker, operation);
}

static GTask *take_task(struct operation *operation)
{
    GTask *task = g_steal_pointer(&operation->task);
    if (task) {
        g_cancellable_disconnect(operation->cancellable, operation->cancel_handler);
        operation_unref(operation);
    }
    return task;
}

void operation_return(struct operation *operation, void *result, GDestroyNotify destroy)
{
    g_autoptr(GTask) task = take_task(operation);
    if (task)
        g_task_return_pointer(task, result, destroy);
    else if (destroy)
        destroy(result);
}

void operation_return_size(struct operation *operation, size_t size)
{
    g_autoptr(GTask) task = take_task(operation);
    if (task)
        g_task_return_int(task, (gssize)size);
}

void operation_fail(struct operation *operation, GError *error)
{
    g_autoptr(GTask) task = take_task(operation);
    if (task)
        g_task_return_error(task, error);
    else
        g_error_free(error);
}

void operation_fail_cancelled(struct operation *operation)
{
    operation_fail(operation, g_error_new_literal(G_IO_ERROR, G_IO_ERROR_CANCELLED,
                                                  _("the operation was cancelled")));
}

void *operation_finish(void *source, GAsyncResult *result, GError **error)
{
    g_return_val_if_fail(g_task_is_valid(result, source), NULL);
    return g_task_propagate_pointer(G_TASK(result), error);
}

gboolean operation_finish_empty(void *source, GAsyncResult *result, GError **error)
{
    g_return_val_if_fail(g_task_is_valid(result, source), FALSE);
    gboolean succeeded = !g_task_had_error(G_TASK(result));
    g_task_propagate_pointer(G_TASK(result), error);
    return succeeded;
}

struct waiter waiter_begin(void)
{
    struct waiter waiter = {g_main_context_new(), NULL};
    g_main_context_push_thread_default(waiter.context);
    return waiter;
}

void waiter_wake(GObject *source, GAsyncResult *result, void *waiter)
{
    ((struct waiter *)waiter)->result = g_object_ref(result);
}

GAsyncResult *waiter_end(struct waiter *waiter)
{
    while (!waiter->result)
        g_main_context_iteration(waiter->context, TRUE);
    g_main_context_pop_thread_default(waiter->context);
    g_main_context_unref(waiter->context);
    return waiter->result;
}
