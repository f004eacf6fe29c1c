A[] forall (i : node_t) forall (j : node_t) Radio(i).speaking imply slot[i] == slot[j]
