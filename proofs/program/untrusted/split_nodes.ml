(* The rule [split] of docs/certificate.md speaks of nodes: a goal must be the very node that a part has, and the
   network must have a node for each conjunct. The proved check sees only trees, for which an equal copy will do.
   That is sound, but ttsb-check refuses such a certificate, and so does this. *)

open Cbor

type node = Not of int | Junction of bool * int list (* true for `and` *) | Constant of bool | Other

let node item =
  match variant item with
  | "not", operand -> Not (index operand)
  | ("and" | "or" as name), operands -> Junction (name = "and", list index operands)
  | "constant", value -> Constant (int32 value <> 0)
  | _ -> Other

(* A goal is a node, and the truth value that it is to have. *)
let covers nodes =
  let first = Hashtbl.create 64 in
  nodes |> Array.iteri (fun number node -> if not (Hashtbl.mem first node) then Hashtbl.add first node number);
  let first_of all = try Some (List.map (Hashtbl.find first) all) with Not_found -> None in
  let rec without_not (e, truth) = match nodes.(e) with Not e -> without_not (e, not truth) | _ -> e, truth in
  let operands e truth = match nodes.(e) with Junction (is_and, es) when is_and = truth -> Some es | _ -> None in
  let conjuncts_of_operand e truth =
    match nodes.(e) with
    | Not e -> Option.bind (operands e (not truth)) (fun es -> first_of (List.map (fun e -> Not e) es))
    | _ -> operands e truth in
  let conjuncts (e, truth) =
    match Option.map List.rev (operands e (not truth)) with
    | Some (last :: others) ->
      (match conjuncts_of_operand last truth with
       | None | Some [] -> None
       | Some inner -> first_of (List.map (fun q -> Junction (not truth, List.rev (q :: others))) inner))
    | _ -> operands e truth in
  fun goals goal ->
    let seen = Hashtbl.create 64 in
    List.iter (fun goal -> Hashtbl.replace seen (without_not goal) ()) goals;
    let rec is_covered goal =
      let e, truth as goal = without_not goal in
      Hashtbl.mem seen goal || nodes.(e) = Constant truth || begin
        Hashtbl.add seen goal ();
        Option.fold (conjuncts goal) ~none:false ~some:(List.for_all (fun e -> is_covered (e, truth)))
      end in
    is_covered goal

(* The body must be well-formed. A split that fails for the trees too is left to the proved check. *)
let check expr body =
  let covers = covers (Array.of_list (list node body.%("network").%("nodes"))) in
  let tree (e, truth) = expr (Unsigned (Int64.of_int e)), truth in
  let goals_of part = list (fun goal -> index goal.%("property"), not (bool goal.%("negated"))) part.%("goals") in
  items body.%("claims") |> List.iteri (fun number claim ->
    match variant claim.%("statement") with
    | "query", query when fst (variant query.%("proof")) = "split" ->
      let goals = List.concat_map goals_of (items (snd (variant query.%("proof")))) in
      let goal = index query.%("property"), text query.%("quantifier") = "always" in
      if not (covers goals goal) && Split.covers (List.map tree goals) (tree goal) then
        raise (Error.Invalid (Printf.sprintf "split: claim %d: a goal is missing, or is only a copy of a node" number))
    | _ -> ())
