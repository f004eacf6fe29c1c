(** Two functions that the OCaml program replaces by quicker ones. *)

From Coq Require Import List.

(** [index items] builds an array, so keep it for all look-ups. *)
Definition index {A} (items : list A) : nat -> option A := nth_error items.

(** The result is computed at the first call. *)
Definition once {A} (compute : unit -> A) : unit -> A := compute.
