// The longest time-out with a false alarm.
sup{Watchdog.tripped && Sensor.alive}: timeout

// The shortest time-out that misses the deadline.
inf{Sensor.failed && Sensor.x > DEADLINE && !Watchdog.tripped}: timeout
