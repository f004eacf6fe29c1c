(** The offers of a discrete state, and what comes of taking some together. *)

From Ttsb Require Export Discrete.

(** An offer, with the position of its edge and the syntax of its update. *)
Record move := { offer_made :> offer; edge_number : nat; update_code : expr }.

Definition offers := map offer_made.

(** Where [next_needs] holds after the [resets], the step fails if it [is_faulty], and else leads to [next_discrete]. *)
Record successor :=
  { next_discrete : discrete; resets : list (nat * Z); next_needs : list constraint; is_faulty : bool }.

Section Moves.
Variable n : network_syntax.
Local Hint Extern 0 network => exact (network_meaning n) : typeclass_instances.

Definition move_of d p number e :=
  option_map (fun o => Build_move o number (edge_update e)) (offer_of p (edge_meaning n e) (value_in d)).

Fixpoint moves_from d p (location number : nat) es :=
  match es with
  | [] => []
  | e :: es =>
    match (if Nat.eqb (edge_source e) location then move_of d p number e else None) with
    | Some m => m :: moves_from d p location (S number) es
    | None => moves_from d p location (S number) es
    end
  end.

Definition moves L d := flat_map (fun p => moves_from d p (location_in d p) 0 (process_edges (process_at n p))) L.

Lemma in_moves_from d p l m es : forall first, In m (moves_from d p l first es) <->
  exists i e, nth_error es i = Some e /\ edge_source e = l /\ move_of d p (i + first) e = Some m.
Proof.
  induction es as [|e es IH]; intros first; [split; [easy|now intros ([] & ? & ? & _)]|].
  transitivity (edge_source e = l /\ move_of d p first e = Some m \/ In m (moves_from d p l (S first) es)).
  - cbn [moves_from].
    destruct (Nat.eqb_spec (edge_source e) l); [destruct (move_of d p first e)|]; simpl; intuition congruence.
  - rewrite IH. setoid_rewrite Nat.add_succ_r. split.
    + intros [|(i & e' & ?)]; [now exists O, e|now exists (S i), e'].
    + intros ([|i] & e' & E & ?); [injection E as <-|]; eauto.
Qed.

Lemma move_of_fields d p number e m : move_of d p number e = Some m ->
  owner m = p /\ via m = edge_meaning n e /\ edge_number m = number /\ update_code m = edge_update e /\
  offer_of p (edge_meaning n e) (value_in d) = Some (offer_made m).
Proof.
  unfold move_of, offer_of. destruct (guard _ _) as [[]|]; [|easy]. destruct (sync _ _); now intros [= <-].
Qed.

Lemma in_moves L d m : In m (moves L d) -> In (owner m) L /\ exists e,
  nth_error (process_edges (process_at n (owner m))) (edge_number m) = Some e /\
  edge_source e = location_in d (owner m) /\ move_of d (owner m) (edge_number m) e = Some m.
Proof.
  intros (p & ? & (i & e & ? & ? & E)%in_moves_from)%in_flat_map. rewrite Nat.add_0_r in E.
  destruct (move_of_fields _ _ _ _ _ E) as (-> & _ & -> & _). eauto.
Qed.

Lemma same_move L d m m' :
  In m (moves L d) -> In m' (moves L d) -> owner m = owner m' -> edge_number m = edge_number m' -> m = m'.
Proof. intros (_ & e & ? & _ & ?)%in_moves (_ & e' & ? & _ & ?)%in_moves ? ?. congruence. Qed.

Lemma makes_moves L sd d v l o :
  makes L (state_at sd d v) l o <-> exists m, In m (moves L d) /\ offer_made m = o /\ does o = l.
Proof.
  split.
  - intros (Hp & ((e & Ee & [i Hi]%In_nth_error)%in_map_iff & Hs & Ho) & Hl). rewrite <- Ee in *.
    exists (Build_move o (i + 0) (edge_update e)). split; [|easy]. apply in_flat_map. exists (owner o). split; [easy|].
    apply in_moves_from. exists i, e. repeat split; auto. unfold move_of.
    change (value_in d) with (var (state_at sd d v)).
    now rewrite Ho.
  - intros (m & (Hp & e & He%nth_error_In & Hs & (_ & Ev & _ & _ & Ho)%move_of_fields)%in_moves & <- & Hl).
    repeat split; auto; rewrite Ev; auto. now apply in_map.
Qed.

(** * Successors *)

Fixpoint run_updates (ms : list move) d (table : list (nat * Z)) :=
  match ms with
  | [] => Some (d, table)
  | m :: ms =>
    match evaluate (wraps n) nowhere (value_in d) (update_code m) blank with
    | Done _ memory =>
      let d := set_location (owner m) (target (via m)) (set_values (new_variables memory) d) in
      run_updates ms d (new_clocks memory ++ table)
    | _ => None
    end
  end.

Lemma run_updates_fire L d0 sd v ms : incl ms (moves L d0) -> forall d table,
  fire (offers ms) (state_at sd d (reset sd table v)) =
  option_map (fun r => state_at sd (fst r) (reset sd (snd r) v)) (run_updates ms d table).
Proof.
  induction ms as [|m ms IH]; [easy|].
  intros [(_ & e & _ & _ & (_ & Ev & _ & Ec & _)%move_of_fields)%in_moves H]%incl_cons_inv d table.
  cbn [offers map fire run_updates]. rewrite Ec. rewrite Ev at 1. cbn [update edge_meaning var state_at].
  unfold update_meaning.
  destruct (evaluate _ _ _ _ _); try easy. rewrite apply_at, <- IH by easy. unfold reset. now rewrite fold_right_app.
Qed.

Definition successor_of L d (ms : list move) :=
  match (if existsb faulty (offers ms) then None else run_updates ms d []) with
  | Some (d', table) => let (ks, f) := invariants_of n L d' in Build_successor d' table ks f
  | None => Build_successor d [] [] true
  end.

Definition Where_possible sd r f := After_reset sd (resets r) (Assume (zone_of sd (next_needs r)) f).

Definition Never_fails sd r := if is_faulty r then Where_possible sd r (Truth false) else All [].

Definition Upon_success sd r (next : discrete -> formula) :=
  if is_faulty r then All [] else Where_possible sd r (later (next (next_discrete r))).

Section Successor.
Variables (L : list nat) (sd : side) (d : discrete) (v : valuation) (ms : list move).
Hypothesis offered : incl ms (moves L d).
Let s := state_at sd d v.
Let r := successor_of L d ms.
Let w := reset sd (resets r) v.
Let s' := state_at sd (next_discrete r) w.

Lemma successor_spec :
  (fails L s (offers ms) <-> is_faulty r = true /\ inside w (zone_of sd (next_needs r))) /\
  forall u, succeeds L s (offers ms) u <-> is_faulty r = false /\ inside w (zone_of sd (next_needs r)) /\ u = s'.
Proof.
  subst s' w r s. unfold fails, succeeds, successor_of. assert (E := run_updates_fire L d sd v ms offered d []).
  cbn [reset fold_right] in E. rewrite E. clear E. assert (inside v []) by constructor.
  destruct (existsb faulty _); [simpl; now intuition|].
  destruct (run_updates ms d []) as [[d' table]|]; [|simpl; now intuition].
  cbn [option_map fst snd]. assert (W := invariants_within n L sd d' (reset sd table v)).
  assert (F := invariants_faulty n L sd d' (reset sd table v)).
  assert (V := invariants_valid n L sd d' (reset sd table v)).
  destruct (invariants_of n L d') as [ks f]. cbn [fst snd is_faulty resets next_needs next_discrete] in *.
  split; [split|split].
  - intros [|[|(u & p & [= <-] & Hw & ?)]]; try easy. split; [apply F|apply W]; eauto.
  - intros [Hf Hw%W]. apply F in Hf as (p & ?); [|easy]. right; right. eauto.
  - intros (_ & [= <-] & ?%V). tauto.
  - intros (? & ? & ->). tauto.
Qed.

Lemma never_fails_true : is_true v (Never_fails sd r) <-> ~ fails L s (offers ms).
Proof.
  destruct successor_spec as [-> _]. unfold Never_fails, Where_possible.
  destruct (is_faulty r); [|simpl; now intuition].
  rewrite after_reset_true. cbn [is_true]. rewrite truth_true. now intuition.
Qed.

Lemma only_successor u : succeeds L s (offers ms) u -> u = s'.
Proof. now intros ?%successor_spec. Qed.

Lemma upon_success_true next :
  is_true v (Upon_success sd r next) <-> (succeeds L s (offers ms) s' -> is_true w (next (next_discrete r))).
Proof.
  destruct successor_spec as [_ ->]. unfold Upon_success, Where_possible.
  destruct (is_faulty r); [simpl; now intuition|].
  rewrite after_reset_true. simpl. unfold once. tauto.
Qed.

Definition Never_succeeds sd r := Upon_success sd r (fun _ => Truth false).

Lemma never_succeeds_true : is_true v (Never_succeeds sd r) <-> forall u, ~ succeeds L s (offers ms) u.
Proof.
  unfold Never_succeeds. rewrite upon_success_true, truth_true. split; [|now intros H ?%H].
  intros H u Hu. rewrite (only_successor u Hu) in Hu. now apply H in Hu.
Qed.

End Successor.
End Moves.
