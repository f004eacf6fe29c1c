A[] not Client.early && not Client.late
