(* The hash function BLAKE3, without a key. A word is 32 bits of an [int]. *)

let initial = [0x6a09e667; 0xbb67ae85; 0x3c6ef372; 0xa54ff53a; 0x510e527f; 0x9b05688c; 0x1f83d9ab; 0x5be0cd19]
let chunk_start, chunk_end, parent, root = 1, 2, 4, 8
let word n = n land 0xffff_ffff
let rotate w count = word ((w lsr count) lor (w lsl (32 - count)))

let mix v a b c d x y =
  v.(a) <- word (v.(a) + v.(b) + x); v.(d) <- rotate (v.(d) lxor v.(a)) 16;
  v.(c) <- word (v.(c) + v.(d));     v.(b) <- rotate (v.(b) lxor v.(c)) 12;
  v.(a) <- word (v.(a) + v.(b) + y); v.(d) <- rotate (v.(d) lxor v.(a)) 8;
  v.(c) <- word (v.(c) + v.(d));     v.(b) <- rotate (v.(b) lxor v.(c)) 7

let rec rounds count v (m : int array) =
  mix v 0 4 8 12 m.(0) m.(1);    mix v 1 5 9 13 m.(2) m.(3);
  mix v 2 6 10 14 m.(4) m.(5);   mix v 3 7 11 15 m.(6) m.(7);
  mix v 0 5 10 15 m.(8) m.(9);   mix v 1 6 11 12 m.(10) m.(11);
  mix v 2 7 8 13 m.(12) m.(13);  mix v 3 4 9 14 m.(14) m.(15);
  if count > 1 then
    rounds (count - 1) v
      [|m.(2); m.(6); m.(3); m.(10); m.(7); m.(0); m.(4); m.(13);
        m.(1); m.(11); m.(12); m.(5); m.(9); m.(14); m.(15); m.(8)|]

(* The chaining value that follows [chaining] and a block of 16 words. *)
let compress chaining block counter length flags =
  let constants = List.filteri (fun i _ -> i < 4) initial in
  let v = Array.of_list (chaining @ constants @ [word counter; counter lsr 32; length; flags]) in
  rounds 7 v block;
  List.init 8 (fun i -> v.(i) lxor v.(i + 8))

(* The chaining value of the bytes from [start] to before [stop]. [top] is [root] for the whole input, and else 0. *)
let rec subtree input start stop top =
  let rec blocks chaining at flags =
    let length = min 64 (stop - at) in
    let padded = String.sub input at length ^ String.make (64 - length) '\000' in
    let block = Array.init 16 (fun i -> word (Int32.to_int (String.get_int32_le padded (4 * i)))) in
    if at + length = stop then compress chaining block (start / 1024) length (flags lor chunk_end lor top)
    else blocks (compress chaining block (start / 1024) length flags) (at + 64) 0 in
  let rec middle size = if start + 2 * size < stop then middle (2 * size) else start + size in
  if stop - start <= 1024 then blocks initial start chunk_start
  else
    let children = subtree input start (middle 1024) 0 @ subtree input (middle 1024) stop 0 in
    compress initial (Array.of_list children) 0 64 (parent lor top)

(* In hexadecimal. *)
let digest input =
  let bytes w = List.init 4 (fun i -> Printf.sprintf "%02x" ((w lsr (8 * i)) land 0xff)) in
  String.concat "" (List.concat_map bytes (subtree input 0 (String.length input) root))
