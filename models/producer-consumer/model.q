A[] not Producer.overflow
