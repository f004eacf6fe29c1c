(* Refuses a certificate that uses a rule outside the core, and names each such rule as ttsb-check does. *)

open Cbor

let has key map = match find key map with None | Some (Null | Array [] | Bool false) -> false | Some _ -> true
let is_set key map = Option.value (find key map) ~default:Null <> Null

let parts claim =
  match variant claim.%("statement") with
  | "query", query -> (match variant query.%("proof") with "split", parts -> items parts | _ -> [])
  | _ -> []

let is_partly_faultless invariant =
  let set key = List.sort_uniq compare (list index invariant.%(key)) in
  set "faultless" <> [] && set "faultless" <> set "processes"

let check body =
  let some key test = List.exists test (items body.%(key)) in
  let some_set test = some "invariants" test || some "simulations" test in
  let some_ranked_set test = some "ranked_sets" (function Map _ as set -> test set | _ -> false) in
  let states name = some "claims" (fun claim -> fst (variant claim.%("statement")) = name) in
  let has_node name = List.exists (fun node -> fst (variant node) = name) (items body.%("network").%("nodes")) in
  let is_symmetric set = has "generators" set.%("symmetry") || has "permutations" set.%("symmetry") in
  let rules = [
    "symmetry", some_set is_symmetric || some_ranked_set is_symmetric;
    "automorphisms", some "claims" (has "automorphisms");
    "simulation-image", some "simulations" (is_set "image_of");
    "abstraction", some "invariants" (is_set "abstraction") || some_ranked_set (is_set "abstraction");
    "views", some "invariants" (is_set "view");
    "stores", some "invariants" (has "stores") || some "claims" (fun c -> List.exists (is_set "stores") (parts c));
    "partly-faultless", some "invariants" is_partly_faultless;
    "refutation", some "simulations" (fun simulation -> not (has "holds" simulation));
    "liveness", states "liveness";
    "bounds", states "bounds";
    "values", states "values";
    "timelocks", states "timelock";
    "ranked-sets", has "ranked_sets" body;
    "stopwatches", has_node "stopped" || some "invariants" (has "stopwatches");
    "families", is_set "for_all" body || has_node "family" || states "at-size" || some_set (is_set "family_views")] in
  match List.filter snd rules with
  | [] -> ()
  | used -> Error.not_covered (String.concat ", " (List.map fst used))
