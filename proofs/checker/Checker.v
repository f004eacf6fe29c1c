(** The whole checker, and the theorem about it. *)

From Ttsb Require Export Equality Split Replacements Invariants Runs Simulations.

Definition with_item {A} (items : list A) position (check : A -> result) :=
  match nth_error items position with Some item => check item | None => Rejected "well-formed" [] end.

Lemma with_item_accepted {A} (items : list A) position check :
  with_item items position check = Accepted -> exists item, In item items /\ check item = Accepted.
Proof. unfold with_item. destruct (nth_error _ _) eqn:E; [eauto using nth_error_In|easy]. Qed.

Definition items_at {A} (items : list A) :=
  flat_map (fun position => match nth_error items position with Some item => [item] | None => [] end).

Lemma items_at_incl {A} (items : list A) positions : incl (items_at items positions) items.
Proof.
  intros a (position & _ & H)%in_flat_map. destruct (nth_error _ _) eqn:E; [|easy].
  destruct H as [<-|[]]. eauto using nth_error_In.
Qed.

Section Checker.
Variables (search : formula -> hint) (n : network_syntax) (e : evidence).
Local Hint Extern 0 network => exact (network_meaning n) : typeclass_instances.

Definition check_sets :=
  check_each "invariant" (check_invariant search n) (invariants e) >>
  check_each "simulation" (fun s => check_axioms n (refined s) >> check_simulation search n s) (simulations e).

(** The parts of a split share [check_replacing], which keeps the footprints of the processes. *)
Definition check_part check_replacing p :=
  with_item (invariants e) (part_invariant p) (fun i =>
    let replacements := map refined (items_at (simulations e) (part_replacements p)) in
    check_replacing replacements (part_goals p) (listed_processes i) >>
    check_goals search n i (part_goals p)).

(** Even a goal that is constant true needs a part, which shows that the initial state exists. *)
Definition check_split goal parts :=
  require "split" (match parts with [] => false | _ => covers (flat_map part_goals parts) goal end) >>
  check_each "part" (check_part (check_replacements n)) parts.

Definition check_statement statement proof :=
  match statement, proof with
  | Query Always p true, BySplit parts => check_split (p, true) parts
  | Query Possibly p false, BySplit parts => check_split (p, false) parts
  | Query Always p false, ByRun r => check_run n (p, false) r
  | Query Possibly p true, ByRun r => check_run n (p, true) r
  | Refines r, BySimulation position =>
    with_item (simulations e) position (fun s => require "claim-evidence" (refinement_eqb (refined s) r))
  | _, _ => Rejected "claim-evidence" []
  end.

Definition check_error_free positions :=
  let named := items_at (invariants e) positions in
  require "error-free"
    (existsb is_faultless named && forallb (fun i => numbers_eqb (listed_processes i) (system n)) named).

Definition check_claim '(c, proof) :=
  check_statement (claim_statement c) (claim_proof proof) >>
  if excludes_errors c then check_error_free (error_free proof) else Accepted.

Hypothesis sets_accepted : check_sets = Accepted.

Lemma invariant_accepted i : In i (invariants e) -> check_invariant search n i = Accepted.
Proof. apply both_accepted in sets_accepted as [H _]. apply (each_accepted _ _ _ H). Qed.

Lemma simulation_holds s :
  In s (simulations e) -> check_axioms n (refined s) = Accepted /\ statement_meaning n (Refines (refined s)).
Proof.
  apply both_accepted in sets_accepted as [_ H]. intros [Ha Hs]%(each_accepted _ _ _ H)%both_accepted.
  destruct (axioms_sound _ _ Ha) as (F & HF & vii). split; [easy|now apply (check_simulation_sound search n s F)].
Qed.

Lemma part_sound p :
  check_part (check_replacements n) p = Accepted -> always (system n) (meets n (system n) (part_goals p)).
Proof.
  intros (i & ?%invariant_accepted & [Hr ?]%both_accepted)%with_item_accepted. apply (replacements_sound _ _ _ _ Hr).
  - apply Forall_map, Forall_forall. now intros s ?%items_at_incl%simulation_holds.
  - now apply (goals_sound search).
Qed.

Lemma check_split_sound p truth parts :
  check_split (p, truth) parts = Accepted -> always (system n) (has_truth n (system n) p truth).
Proof.
  intros [Hc%require_accepted H]%both_accepted. assert (Hp := fun q Hq => part_sound q (each_accepted _ _ _ H q Hq)).
  destruct parts as [|first parts]; [easy|]. split; [apply (Hp first), in_eq|]. intros s Hs.
  apply (covers_sound n _ _ _ s Hc). intros g (q & Hq & ?)%in_flat_map. now apply (Hp q Hq).
Qed.

Lemma statement_sound statement proof : check_statement statement proof = Accepted -> statement_meaning n statement.
Proof.
  destruct statement as [[] p []|r], proof; try discriminate; try apply check_split_sound;
    try apply (check_run_sound n (p, _)).
  now intros (s & ?%simulation_holds & <-%require_accepted%refinement_eqb_sound)%with_item_accepted.
Qed.

Lemma check_error_free_sound positions : check_error_free positions = Accepted -> has_no_error (system n).
Proof.
  intros [(i & Hi & Hf)%existsb_exists H]%require_accepted%andb_prop. rewrite forallb_forall in H.
  rewrite <- (numbers_eqb_sound _ _ (H i Hi)). apply items_at_incl, invariant_accepted in Hi.
  now apply (no_error_sound search).
Qed.

Lemma claim_sound c proof : check_claim (c, proof) = Accepted -> claim_meaning n c.
Proof.
  intros [Hs%statement_sound H]%both_accepted. split; [easy|]. intros E. rewrite E in H.
  now apply check_error_free_sound in H.
Qed.

End Checker.

Definition check search n (claims : list claim) e :=
  require "claim-evidence" (Nat.eqb (length claims) (length (proofs e))) >>
  check_sets search n e >>
  check_each "claim" (check_claim search n e) (combine claims (proofs e)).

(** Whatever the search and the evidence are: if the checker accepts, each claim is true of the network. *)
Theorem checker_sound search n claims e : check search n claims e = Accepted -> Forall (claim_meaning n) claims.
Proof.
  intros [Hl%require_accepted%Nat.eqb_eq [Hs H]%both_accepted]%both_accepted.
  generalize (each_accepted _ _ _ H). clear H. revert Hl. generalize (proofs e).
  induction claims as [|c claims IH]; intros [|proof rest] Hl H; try discriminate; [constructor|].
  constructor.
  - apply (claim_sound search n e Hs c proof), H, in_eq.
  - apply (IH rest); [now injection Hl|]. intros item ?. now apply H, in_cons.
Qed.
