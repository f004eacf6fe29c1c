(* Requires the shape of docs/certificate-3.cddl. What only other rules use may have any shape: Coverage refuses it. *)

open Cbor

(* The keys and positions that lead to an item, and what is wrong with it. *)
exception Mismatch of string list * string

let mismatch what = raise (Mismatch ([], what))
let at step shape item = try shape item with Mismatch (path, what) -> raise (Mismatch (step () :: path, what))
let decodes read item = try ignore (read item) with Error.Unreadable _ -> mismatch "has the wrong type or value"

let is_utf_8 s =
  let is_in at least greatest = at < String.length s && least <= s.[at] && s.[at] <= greatest in
  let rec from at =
    at = String.length s ||
    match s.[at] with
    | '\x00' .. '\x7f' -> from (at + 1)
    | '\xc2' .. '\xdf' -> continues (at + 1) 1
    | '\xe0' -> is_in (at + 1) '\xa0' '\xbf' && continues (at + 2) 1
    | '\xed' -> is_in (at + 1) '\x80' '\x9f' && continues (at + 2) 1
    | '\xe1' .. '\xef' -> continues (at + 1) 2
    | '\xf0' -> is_in (at + 1) '\x90' '\xbf' && continues (at + 2) 2
    | '\xf1' .. '\xf3' -> continues (at + 1) 3
    | '\xf4' -> is_in (at + 1) '\x80' '\x8f' && continues (at + 2) 2
    | _ -> false
  and continues at count = if count = 0 then from at else is_in at '\x80' '\xbf' && continues (at + 1) (count - 1) in
  from 0

let any (_ : t) = ()
let u32 = decodes index
let i32 = decodes int32
let u64 = function Unsigned _ -> () | _ -> mismatch "is no u64"
let i64 = function (Unsigned n | Negative n) when n >= 0L -> () | _ -> mismatch "is no i64"
let boolean = decodes bool
let bstr = decodes bytes
let tstr = function Text s when is_utf_8 s -> () | _ -> mismatch "is no text in UTF-8"
let names choices = function Text s when List.mem s choices -> () | _ -> mismatch "is none of the format's names"
let or_nil shape item = if item <> Null then shape item
let position i = at (fun () -> string_of_int i)
let many shape = function Array items -> List.iteri (fun i -> position i shape) items | _ -> mismatch "is no array"

let tuple shapes = function
  | Array items when List.compare_lengths items shapes = 0 ->
    List.iteri (fun i (shape, item) -> position i shape item) (List.combine shapes items)
  | _ -> mismatch (Printf.sprintf "is no array of %d items" (List.length shapes))

let field shapes (key, value) =
  match List.assoc_opt key shapes with
  | Some shape -> at (fun () -> key) shape value
  | None -> mismatch ("has the unknown key " ^ Print.quoted (String.sub key 0 (min 100 (String.length key))))

let record ?(optional = []) required = function
  | Map entries ->
    List.iter (field (optional @ required)) entries;
    List.iter (fun (key, _) -> if not (List.mem_assoc key entries) then mismatch ("lacks the key " ^ key)) required
  | _ -> mismatch "is no map"

let choice ?(alone = []) shapes = function Map [entry] -> field shapes entry | other -> names alone other

let indices = many u32
let range = tuple [i32; i32]
let edges = many (tuple [u32; u32])

let provenance =
  let source = record ["role", names ["model"; "with"; "queries"]; "name", tstr; "bytes", bstr; "digest", tstr] in
  record
    ~optional:["numbers", indices; "coverage", or_nil (record ["is_complete", boolean; "untaken", edges])]
    ["producer", tstr; "sources", many source; "settings", many (tuple [tstr; tstr]); "rules", many tstr;
     "refinement", or_nil (tuple [tstr; tstr; tstr]); "own_queries", boolean;
     "undecided", many (tuple [tstr; tstr; tstr])]

let node = choice ~alone:["deadlock"; "return"] [
  "constant", i32; "variable", u32; "temporary", u32; "clock", u32; "channel", u32; "at", tuple [u32; u32];
  "element", tuple [u32; indices]; "not", u32; "binary", tuple [decodes Decode.operator; u32; u32];
  "and", indices; "or", indices; "sum", indices; "if", tuple [u32; u32; u32];
  "bound", record ["left", u32; "right", u32; "strict", boolean; "limit", u32];
  "assign", tuple [u32; u32]; "sequence", indices; "while", tuple [u32; u32];
  "call", record ["name", tstr; "body", u32; "result", u32]; "fault", tstr;
  "double", tuple [decodes Decode.double_operator; decodes Decode.double_part; indices];
  "stopped", any; "family", any]

let network =
  let cell = record ["name", tstr; "min", i32; "max", i32; "initial", i32] in
  let location = record ["name", tstr; "kind", decodes Decode.kind; "invariant", u32] in
  let sync = or_nil (tuple [decodes Decode.direction; u32]) in
  let edge = record ["source", u32; "target", u32; "guard", u32; "sync", sync; "update", u32] in
  let process =
    record ["name", tstr; "priority", u32; "initial", u32; "locations", many location; "edges", many edge] in
  record [
    "variables", many cell; "temporaries", many cell; "clocks", many tstr;
    "channels", many (record ["name", tstr; "broadcast", boolean; "urgent", boolean; "priority", u32]);
    "default_priority", u32; "wraps", boolean; "nodes", many node;
    "arrays", many (record ["name", tstr; "dimensions", many range; "elements", indices]);
    "processes", many process; "system", indices]

let claim =
  let goal = record ["property", u32; "negated", boolean] in
  let part = record ["goals", many goal; "replacements", indices; "invariant", u32; "stores", or_nil u32] in
  let run = record ["denominator", u64; "steps", many (record ["delay", u64; "edges", edges]); "final_delay", u64] in
  let proof = choice ["split", many part; "run", run] in
  let statement = choice [
    "query", record ["quantifier", decodes Decode.quantifier; "property", u32; "proof", proof]; "refinement", u32;
    "liveness", any; "bounds", any; "values", any; "timelock", any; "at-size", any] in
  record ["formula", tstr; "statement", statement; "error_free", or_nil indices; "automorphisms", many any]

let symmetry = record ["generators", many any; "permutations", many any]
let state_set = record ["constraints", many (tuple [u32; u32; boolean; i64]); "zones", bstr; "states", bstr]

let invariant = record ~optional:["family_views", any; "stopwatches", boolean] [
  "processes", indices; "symmetry", symmetry; "states", state_set; "abstraction", any; "faultless", indices;
  "stores", many any; "view", any]

let simulation =
  let interface = record [
    "inputs", indices; "outputs", indices;
    "variables", many (tuple [u32; many range]); "clocks", many (tuple [u32; boolean])] in
  record ~optional:["family_views", any] [
    "group", indices; "abstraction", indices; "interface", interface; "holds", boolean; "symmetry", symmetry;
    "pairs", state_set; "image_of", any]

let certificate = record ~optional:["for_all", any; "sanity_checks", u32] [
  "provenance", provenance; "network", network; "claims", many claim;
  "invariants", many invariant; "simulations", many simulation; "ranked_sets", many any]

let check ~envelope ~body =
  let require name shape item =
    try shape item with Mismatch (path, what) -> Error.damaged "%s %s" (String.concat "." (name :: path)) what in
  require "file" (record ["format", tstr; "version", u32; "digest", tstr; "body", bstr]) envelope;
  require "body" certificate body;
  items body.%("provenance").%("sources") |> List.iteri (fun number source ->
    if text source.%("digest") <> Blake3.digest (bytes source.%("bytes")) then
      Error.unreadable "the digest of source %d does not match: the file is damaged" number)
