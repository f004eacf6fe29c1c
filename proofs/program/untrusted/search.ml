(* Finds the hints by which checker/Solver.v shows a formula. It splits cases only at a disjunction of which no operand
   follows alone, and it fails only if the formula is false of some valuation. *)

open Evidence
open Formula
open Solver

(* Unknowns become vertices as they are met. A search that meets a new one starts again, with larger matrices. *)

exception New_vertex

let unknowns = ref [||]
let vertices = ref [||]

let vertex unknown =
  let code = match unknown with Origin -> 0 | Spare -> 1 | Of (Left, c) -> 2 + (2 * c) | Of (Right, c) -> 3 + (2 * c) in
  if code >= Array.length !vertices then vertices := Array.append !vertices (Array.make (code + 1) (-1));
  if !vertices.(code) >= 0 then !vertices.(code)
  else begin
    !vertices.(code) <- Array.length !unknowns;
    unknowns := Array.append !unknowns [| unknown |];
    raise New_vertex
  end

(* A substitution maps a vertex to a vertex and an offset. *)
let rec resolve sigma (x : int) =
  match sigma with [] -> (x, 0) | (y, term) :: sigma -> if x = y then term else resolve sigma x

let extend sigma x y z =
  let base, offset = resolve sigma (vertex y) in
  (vertex x, (base, offset + Print.int_of_z z)) :: sigma

let edge sigma a =
  let source, i = resolve sigma (vertex a.minuend) and target, j = resolve sigma (vertex a.subtrahend) in
  Premises.{ source; target; weight = weight ~strict:a.is_strict (Print.int_of_z a.bound - i + j) }

let atom (e : Premises.edge) =
  let is_strict = e.weight mod Premises.unit_weight <> 0 in
  let bound = Decode.z_of_int ((e.weight + Bool.to_int is_strict) / Premises.unit_weight) in
  { minuend = !unknowns.(e.source); subtrahend = !unknowns.(e.target); is_strict; bound }

(* A way to give a formula a truth value: how many constraints must be assumed at least, and one of them. *)
type way = { assumptions : int; first : Premises.edge }

(* The truth of a formula throughout a zone. *)
type truth = Constant of bool | Open of { to_show : way; to_refute : way }

let negation = function
  | Constant b -> Constant (not b)
  | Open o -> Open { to_show = o.to_refute; to_refute = o.to_show }

let conjunction truth_of items =
  let rec from so_far = function
    | [] -> so_far
    | item :: items -> (
        match (truth_of item, so_far) with
        | Constant false, _ -> Constant false
        | truth, Constant _ -> from truth items
        | Constant true, _ -> from so_far items
        | Open o, Open p ->
            let to_show = { p.to_show with assumptions = p.to_show.assumptions + o.to_show.assumptions } in
            let to_refute = if o.to_refute.assumptions < p.to_refute.assumptions then o.to_refute else p.to_refute in
            from (Open { to_show; to_refute }) items)
  in
  from (Constant true) items

let truth_of_atom m sigma a =
  let e = edge sigma a in
  if Premises.implies m e then Constant true
  else if Premises.implies m (Premises.opposite e) then Constant false
  else
    let way = { assumptions = 1; first = e } in
    Open { to_show = way; to_refute = way }

let rec truth m sigma = function
  | Zone z -> conjunction (truth_of_atom m sigma) z
  | Assume (z, f) -> truth m sigma (Negation (All [ Zone z; Negation f ]))
  | Negation f -> negation (truth m sigma f)
  | All fs -> conjunction (truth m sigma) fs
  | Let (x, y, z, f) -> truth m (extend sigma x y z) f
  | Later f -> truth m sigma (f ())
  | Named (_, f) -> truth m sigma f

(* The search, by the cases of [verify]. *)

exception Not_shown

let if_satisfiable (premises : Premises.t) continue =
  match Lazy.force premises.closure with
  | Satisfiable m -> continue m
  | Negative_cycle (start, levels) -> Absurd (!unknowns.(start), Premises.positions premises levels)

let paths premises m sigma z =
  if not (List.for_all (fun a -> Premises.implies m (edge sigma a)) z) then raise_notrace Not_shown;
  Paths (List.map (fun a -> Premises.path premises m (edge sigma a)) z)

let rec violated premises m sigma position = function
  | [] -> raise_notrace Not_shown
  | a :: z ->
      let e = Premises.opposite (edge sigma a) in
      if Premises.implies m e then Violated (position, Premises.path premises m e)
      else violated premises m sigma (position + 1) z

exception Failed of String0.string

let rec show ~may_split premises sigma positive f =
  let or_by_cases at_once =
    if_satisfiable premises (fun m -> try at_once m with Not_shown when may_split -> by_cases premises m sigma f)
  in
  match (f, positive) with
  | (Zone [] | All []), true -> Paths []
  | Zone z, true -> if_satisfiable premises (fun m -> paths premises m sigma z)
  | Zone z, false -> or_by_cases (fun m -> violated premises m sigma 0 z)
  | All (f :: fs), true ->
      let first = show ~may_split premises sigma true f in
      Both (first, show ~may_split premises sigma true (All fs))
  | All fs, false -> or_by_cases (fun _ -> refute_one premises sigma fs)
  | Assume (z, f), true -> Into (show ~may_split (Premises.add premises (edge sigma) z) sigma true f)
  | Assume (z, f), false ->
      let first = show ~may_split premises sigma true (Zone z) in
      Both (first, show ~may_split premises sigma false f)
  | Negation f, _ -> Into (show ~may_split premises sigma (not positive) f)
  | Let (x, y, z, f), _ -> Into (show ~may_split premises (extend sigma x y z) positive f)
  | Later f, _ -> if_satisfiable premises (fun _ -> Into (show ~may_split premises sigma positive (f ())))
  | Named (obligation, f), _ -> (
      try Into (show ~may_split premises sigma positive f) with Not_shown when may_split -> raise (Failed obligation))

and refute_one premises sigma = function
  | [] -> raise_notrace Not_shown
  | f :: fs -> (
      match show ~may_split:false premises sigma false f with
      | hint -> Into hint
      | exception Not_shown -> Skip (refute_one premises sigma fs))

and by_cases premises m sigma f =
  match truth m sigma f with
  | Constant _ -> raise_notrace Not_shown
  | Open { to_refute = { first = e; _ }; _ } ->
      let case e = show ~may_split:true (Premises.add premises Fun.id [ e ]) sigma false f in
      let if_true = case e in
      Cases (atom e, if_true, case (Premises.opposite e))

(* The formulas of one state set all start with the same premises, whose closure is kept. *)
let common = ref None

let common_premises z =
  match !common with
  | Some (earlier, premises) when earlier == z -> premises
  | _ ->
      List.iter (fun a -> try ignore (edge [] a) with New_vertex -> ()) z;
      let premises = Premises.add (Premises.none (Array.length !unknowns)) (edge []) z in
      common := Some (z, premises);
      premises

let rec find f =
  match f with
  | Assume (z, body) -> (
      try Into (show ~may_split:true (common_premises z) [] true body) with
      | Failed obligation -> Stuck obligation
      | New_vertex ->
          common := None;
          find f)
  | _ -> invalid_arg "a formula about a member starts with its premises"
