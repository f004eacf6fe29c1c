// No false alarm.
A[] Watchdog.tripped imply Sensor.failed

// A failure is noticed by the deadline.
A[] Sensor.failed && Sensor.x > DEADLINE imply Watchdog.tripped

// How long a failure can go unnoticed.
sup{Sensor.failed && Watchdog.watching}: Sensor.x

// Time never stops, so the deadline does come.
A[] not timelock
