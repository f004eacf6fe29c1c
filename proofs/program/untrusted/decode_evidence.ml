(* From a well-formed certificate to the terms of Evidence.v. *)

open BinNums
open Cbor
open Evidence

(* The 64 bits have no sign, and are not all 0. *)
let rec positive n =
  let half () = positive (Int64.shift_right_logical n 1) in
  if n = 1L then Coq_xH else if Int64.logand n 1L = 0L then Coq_xO (half ()) else Coq_xI (half ())

let delay = function Unsigned 0L -> Z0 | Unsigned n -> Zpos (positive n) | _ -> expected "a u64"

let run r =
  let step s = delay s.%("delay"), list (pair index index) s.%("edges") in
  match delay r.%("denominator") with
  | Zpos denominator -> { denominator; run_steps = list step r.%("steps"); final_delay = delay r.%("final_delay") }
  | _ -> expected "a positive denominator"

let part expr p = {
  part_goals = list (fun goal -> expr goal.%("property"), not (bool goal.%("negated"))) p.%("goals");
  part_replacements = list index p.%("replacements"); part_invariant = index p.%("invariant") }

let claim expr c =
  let claim_proof =
    match variant c.%("statement") with
    | "refinement", number -> BySimulation (index number)
    | _, query ->
      match variant query.%("proof") with "split", parts -> BySplit (list (part expr) parts) | _, r -> ByRun (run r) in
  { claim_proof; error_free = Option.value (nullable (list index) c.%("error_free")) ~default:[] }

(* Coverage has refused an invariant of which only some processes are faultless. *)
let invariant network i =
  let listed_processes = list index i.%("processes") in
  { listed_processes; states = Decode_states.of_invariant network listed_processes i.%("states");
    is_faultless = listed_processes = [] || items i.%("faultless") <> [] }

let simulation network s =
  let refined = Decode.refinement s in
  { refined; pairs = Decode_states.of_simulation network refined s.%("pairs") }

let evidence network expr body = Rejection.as_well_formed @@ fun () ->
  let numbered what decode array =
    Array.to_list (Array.mapi (fun number -> Rejection.within what number decode) (Array.of_list (items array))) in
  let simulations = numbered "simulation" (simulation network) body.%("simulations") in
  let invariants = numbered "invariant" (invariant network) body.%("invariants") in
  Split_nodes.check expr body;
  { invariants; simulations; proofs = list (claim expr) body.%("claims") }
