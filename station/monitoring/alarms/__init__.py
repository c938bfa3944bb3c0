"""Alarms: found in the daemon's health, remembered across restarts, stored and delivered.

    rules       what counts as trouble; to add an alarm, add one function here
    episodes    when trouble is shown, announced and cleared
    state       what is saved in `alarms.state`, including the notifications that are still to be sent
    delivery    the queue of notifications, which feeds the channels `webhook`, `mail` and `command`
    monitor     joins all of these, for the daemon
    listing     the history of alarms, for `station alarms`

Import nothing in this file: the settings import `rules`, and must not load the database library with it.
"""
