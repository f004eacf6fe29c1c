(* The shortest paths through a list of premises, as a difference bound matrix that also knows each path's first step.

   A premise [x - y <= c] is an edge from [x] to [y]. Its weight is [c * 2 ^ 16], less one if it is strict. A premise's
   level is the number of those before it. *)

type edge = { source : int; target : int; weight : int }

let unit_weight = 1 lsl 16
let weight ~strict bound = (bound * unit_weight) - Bool.to_int strict
let opposite e = { source = e.target; target = e.source; weight = -e.weight - 1 }

(* A row has the distances, and then the first steps: a level times [unit_weight], plus the vertex that it leads to. *)
type matrix = int array array
type closure = Satisfiable of matrix | Negative_cycle of int * int list
type t = { count : int; closure : closure Lazy.t }

let unbounded = max_int

let none vertices =
  let row i = Array.init (2 * vertices) (fun j -> if i = j then 0 else unbounded) in
  { count = 0; closure = Lazy.from_val (Satisfiable (Array.init vertices row)) }

let implies (m : matrix) e = m.(e.source).(e.target) <= e.weight

(* The levels along a shortest path. It visits no vertex twice, unless a weight has overflowed. *)
let levels (m : matrix) source target =
  let vertices = Array.length m in
  let rec from i steps_left =
    if i = target || steps_left = 0 then []
    else
      let step = m.(i).(vertices + target) in
      (step / unit_weight) :: from (step mod unit_weight) (steps_left - 1)
  in
  from source vertices

(* [m] shares the rows of [earlier] until they change. *)
let tighten ~(earlier : matrix) (m : matrix) level e =
  let vertices = Array.length m and onward = m.(e.target) in
  for i = 0 to vertices - 1 do
    let before = m.(i).(e.source) in
    if before <> unbounded && before + e.weight < m.(i).(e.target) then begin
      if m.(i) == earlier.(i) then m.(i) <- Array.copy m.(i);
      let row = m.(i) and through = before + e.weight in
      let step = if i = e.source then (level * unit_weight) + e.target else row.(vertices + e.source) in
      for j = 0 to vertices - 1 do
        if onward.(j) <> unbounded && through + onward.(j) < row.(j) then begin
          row.(j) <- through + onward.(j);
          row.(vertices + j) <- step
        end
      done
    end
  done

(* Puts the edges of [items] in front of the premises. They are looked at only when the closure is needed. *)
let add premises edge_of items =
  let count = premises.count + List.length items in
  let rec close earlier m level = function
    | [] -> Satisfiable m
    | item :: items ->
        let e = edge_of item in
        if implies m e then close earlier m (level - 1) items
        else if implies m (opposite e) then Negative_cycle (e.source, level :: levels m e.target e.source)
        else
          let m = if m == earlier then Array.copy m else m in
          tighten ~earlier m level e;
          close earlier m (level - 1) items
  in
  let closure =
    lazy (match Lazy.force premises.closure with Satisfiable m -> close m m (count - 1) items | empty -> empty)
  in
  if count = premises.count then premises else { count; closure }

(* The solver counts from the latest premise. *)
let positions premises = List.map (fun level -> premises.count - 1 - level)
let path premises m e = positions premises (levels m e.source e.target)
