(* The ways to end without establishing anything. Only main.ml catches them. *)

(* An obligation does not hold. *)
exception Invalid of string

(* The file is damaged, is of another version, uses a rule that is not covered, or is past a limit. *)
exception Unreadable of string

let unreadable format = Printf.ksprintf (fun message -> raise (Unreadable message)) format
let damaged format = Printf.ksprintf (unreadable "not a certificate, or a damaged one: %s") format
let over_limit what = unreadable "over the limit of %s" what

let not_covered rules =
  unreadable "the proved checker does not cover %s; `ttsb prove --core` writes a certificate that it covers" rules
