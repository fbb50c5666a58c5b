/* The service manager's readiness and watchdog protocol, as sd_notify(3) documents it. */
#ifndef ROAMCASTD_NOTIFY_H
#define ROAMCASTD_NOTIFY_H

/* Does nothing unless NOTIFY_SOCKET is set. */
void notify_manager(const char *state);

#endif
