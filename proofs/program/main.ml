(* The command line. No other file prints, or ends the program. *)

let help = {|Check a certificate of ttsb with the proved checker, and print the claims that it establishes

Usage: ttsb-check-proved [OPTIONS] <CERT>

Options:
      --show                  First print the network in full
      --time-limit <SECONDS>  Refuse the certificate if its check takes more processor time than this
      --memory-limit <SIZE>   Refuse it if the check needs more memory, such as 512M or 8G [default: 4G]
  -h, --help                  Print help

`ttsb prove MODEL --core --emit CERT` writes a certificate that uses only the rules which this checker covers.

Exit status: 0 valid, 1 invalid, 2 unreadable, unwritable, not covered or past a limit.
|}

let finish code status message =
  let printable c = if ' ' <= c && c <= '~' then c else '?' in
  (try prerr_endline (status ^ ": " ^ String.map printable message) with Sys_error _ -> ());
  exit code

(* A reader that has gone away changes nothing. *)
let print text =
  try print_string text; flush stdout
  with Sys_error cause -> if cause <> "Broken pipe" then finish 2 "error" ("cannot write the output: " ^ cause)

(* A pipe has no size, and may have no end. *)
let read path =
  let contents = Buffer.create 65536 in
  try
    let file = open_in_bin path in
    while Buffer.length contents <= 1 lsl 30 do Buffer.add_channel contents file 65536 done;
    Error.over_limit "2^30 bytes in the file"
  with
  | End_of_file -> Buffer.contents contents
  | Sys_error cause -> Error.unreadable "cannot read the certificate: %s" cause

(* Enforces the limits: OCaml's memory profiler calls [test] after about every 100,000 words that are allocated. *)
let watch { Untrusted.Options.seconds; bytes; _ } =
  let test _ =
    if Sys.time () > seconds then Error.over_limit (Printf.sprintf "%g seconds (--time-limit)" seconds);
    if 8. *. float (Gc.quick_stat ()).heap_words > bytes then
      Error.over_limit (Printf.sprintf "%.0f bytes of memory (--memory-limit)" bytes);
    None in
  Gc.Memprof.(start ~sampling_rate:1e-5 ~callstack_size:0 { null_tracker with alloc_minor = test; alloc_major = test })

(* What is printed comes from [network] and [claims], which are the very terms that are checked. *)
let check ~show file =
  let envelope = Cbor.parse file in
  let body = Decode.body envelope in
  Untrusted.Shape.check ~envelope ~body;
  Untrusted.Coverage.check body;
  Untrusted.Well_formed.check body;
  let arrays, expr = Decode.expressions Cbor.(body.%("network")) in
  let network = Decode.network expr Cbor.(body.%("network")) and claims = Decode.claims expr body in
  let labels = Print.labels network arrays in
  let network_text = Print.network labels network arrays in
  let claims_text = Print.claims labels ~sanity_checks:(Decode.sanity_checks body) claims in
  let digests = Printf.sprintf "  network %s\n  BLAKE3 %s\n" (Blake3.digest network_text) (Blake3.digest file) in
  if show then print network_text;
  match Checker.check Untrusted.Search.find network claims (Untrusted.Decode_evidence.evidence network expr body) with
  | Accepted -> Gc.Memprof.stop (); print (claims_text ^ "valid certificate\n" ^ digests)
  | Rejected (obligation, places) -> raise (Error.Invalid (Untrusted.Rejection.describe obligation places))

let () =
  Sys.set_signal Sys.sigpipe Signal_ignore;
  Gc.set { (Gc.get ()) with minor_heap_size = 1 lsl 18; space_overhead = 200 };
  let arguments = List.tl (Array.to_list Sys.argv) in
  if arguments = ["-h"] || arguments = ["--help"] then print help
  else match Untrusted.Options.parse arguments with
  | Wrong message -> finish 2 "error" (message ^ "; try --help")
  | Check (path, options) ->
    let fail code status message = Gc.Memprof.stop (); finish code status message in
    try watch options; check ~show:options.show (read path) with
    | Error.Invalid message -> fail 1 "invalid" message
    | Error.Unreadable message -> fail 2 "unreadable" message
    | Error.Over_limit what -> fail 2 "unreadable" ("over the limit of " ^ what)
    | Stack_overflow -> fail 2 "unreadable" "over the limit of the stack (ulimit -s)"
    | Out_of_memory -> fail 2 "unreadable" "over the limit of the memory that the system gives"
