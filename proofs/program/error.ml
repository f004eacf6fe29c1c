(* The ways to end without establishing anything. Of the trusted code, only main.ml catches them. *)

(* An obligation does not hold. *)
exception Invalid of string

(* The file is damaged, is of another version, or uses a rule that is not covered. *)
exception Unreadable of string

exception Over_limit of string

let unreadable format = Printf.ksprintf (fun message -> raise (Unreadable message)) format
let damaged format = Printf.ksprintf (unreadable "not a certificate, or a damaged one: %s") format
let over_limit what = raise (Over_limit what)

let not_covered rules =
  unreadable "the proved checker does not cover %s; `ttsb prove --core` keeps to the rules that it covers" rules
