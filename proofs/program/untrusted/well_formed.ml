(* The obligation [well-formed] of docs/certificate.md, but for the contents of state sets: see Decode_states. *)

open Cbor
open Rejection
open Sorts

let each what check array = List.iteri (fun number -> within what number check) (items array)
let count array = List.length (items array)
let all_in what array indices = List.iter (in_range what (count array)) indices
let first item = List.hd (items item)
let rec is_sorted before = function a :: (b :: _ as rest) -> before a b && is_sorted before rest | _ -> true

let ascending what array indices =
  if not (is_sorted (fun a b -> index a < index b) indices) then malformed "a list of %ss does not ascend" what;
  all_in what array indices

let process_list network processes =
  if List.length (List.sort_uniq compare (items processes)) <> count processes then
    malformed "a list has a process twice";
  all_in "process" network.%("processes") (items processes)

(* Where an expression stands. *)
type position = Condition | Synchronisation | Update | Goal

let root table position item =
  let facts = entry "node" table item in
  let forbid is_so what = if is_so then malformed "node %d %s" (index item) what in
  let fits =
    match position with
    | Condition -> facts.sort <= Convex
    | Synchronisation -> facts.sort = Channel
    | Update -> facts.sort = Data
    | Goal -> facts.sort <= Property in
  forbid (not fits) "has the wrong sort";
  forbid (facts.assigns_state && position <> Update) "may not assign";
  forbid (facts.uses_at && position <> Goal) "may not use `at`";
  forbid (facts.uses_deadlock && position <> Goal) "may not use `deadlock`";
  forbid facts.can_return "returns from no call";
  if facts.size > 2. ** 26. then Error.over_limit "2^26 nodes in an expression, counting each use of a shared node"

let process table p =
  let location = in_range "location" (count p.%("locations")) in
  location p.%("initial");
  p.%("locations") |> each "location" (fun l -> root table Condition l.%("invariant"));
  p.%("edges") |> each "edge" (fun e ->
    location e.%("source");
    location e.%("target");
    root table Condition e.%("guard");
    ignore (nullable (pair ignore (root table Synchronisation)) e.%("sync"));
    root table Update e.%("update"))

let claim body table =
  let invariant = in_range "invariant" (count body.%("invariants")) in
  let simulation = in_range "simulation" (count body.%("simulations")) in
  let edges = Array.of_list (list (fun p -> count p.%("edges")) body.%("network").%("processes")) in
  let part p =
    invariant p.%("invariant");
    List.iter simulation (items p.%("replacements"));
    List.iter (fun goal -> root table Goal goal.%("property")) (items p.%("goals")) in
  let participant item = let p, edge = pair Fun.id Fun.id item in in_range "edge" (entry "process" edges p) edge in
  fun c ->
    ignore (nullable (list invariant) c.%("error_free"));
    match variant c.%("statement") with
    | "refinement", number -> simulation number
    | _, query ->
      root table Goal query.%("property");
      if table.(index query.%("property")).names_outsider then
        malformed "the property names a process that is not in the system";
      match variant query.%("proof") with
      | "split", parts -> each "part" part parts
      | _, run ->
        if run.%("denominator") = Unsigned 0L then malformed "the run's denominator is 0";
        each "step" (fun step -> List.iter participant (items step.%("edges"))) run.%("steps")

let simulation network =
  let variables = Array.of_list (items network.%("variables")) in
  fun s ->
    let interface = s.%("interface") in
    process_list network s.%("group");
    process_list network s.%("abstraction");
    ascending "channel" network.%("channels") (items interface.%("inputs"));
    ascending "channel" network.%("channels") (items interface.%("outputs"));
    ascending "variable" network.%("variables") (list first interface.%("variables"));
    ascending "clock" network.%("clocks") (list first interface.%("clocks"));
    if List.mem (Unsigned 0L) (list first interface.%("clocks")) then malformed "an interface shares clock 0";
    list (pair index (list (pair int32 int32))) interface.%("variables") |> List.iter (fun (x, written) ->
      let is_inside (a, b) = int32 variables.(x).%("min") <= a && a <= b && b <= int32 variables.(x).%("max") in
      if not (List.for_all is_inside written && is_sorted (fun (_, a) (b, _) -> a < b) written) then
        malformed "the written values of variable %d do not ascend within its range" x)

(* The body must have its shape, and use only the core rules. *)
let check body = as_well_formed @@ fun () ->
  let network = body.%("network") in
  if count body.%("claims") <= Decode.sanity_checks body then malformed "there is no claim besides its sanity checks";
  if count network.%("clocks") = 0 then malformed "there is no clock 0";
  network.%("variables") |> each "variable" (fun cell ->
    let initial = int32 cell.%("initial") in
    if initial < int32 cell.%("min") || initial > int32 cell.%("max") then malformed "it starts outside its range");
  network.%("temporaries") |> each "temporary" (fun cell ->
    if int32 cell.%("min") > int32 cell.%("max") then malformed "it has an empty range");
  process_list network network.%("system");
  let table = of_nodes network in
  each "process" (process table) network.%("processes");
  each "claim" (claim body table) body.%("claims");
  each "invariant" (fun invariant -> process_list network invariant.%("processes")) body.%("invariants");
  each "simulation" (simulation network) body.%("simulations")
