A[] forall (i : station_t) forall (j : station_t) Station(i).critical && Station(j).critical imply i == j
