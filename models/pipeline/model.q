A[] !Client.early && !Client.late
