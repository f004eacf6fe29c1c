(** A discrete state and a valuation of the unknowns stand for a state of Semantics.v. *)

From Ttsb Require Export Formula Equality.

Definition location_in d p := nth p (places d) O.
Definition value_in d x := nth x (values d) 0%Z.

Definition state_at sd d (v : valuation) :=
  {| loc := location_in d; var := value_in d; clk := fun c => v (Of sd c) - v Origin |}.

Definition initial_discrete n :=
  {| places := map process_initial (process_list n); values := map declared_initial (variable_list n) |}.

Lemma initial_state n sd : state_at sd (initial_discrete n) (fun _ => 0) = @initial (network_meaning n).
Proof.
  apply state_eq; simpl; intros x; [|easy|lra]. apply (map_nth process_initial _ (Build_process_syntax [] 0 0 [] [])).
Qed.

(** * Equality *)

Definition same_discrete d e := numbers_eqb (places d) (places e) && list_eqb Z.eqb (values d) (values e).

Lemma same_discrete_eq d e : same_discrete d e = true -> d = e.
Proof.
  destruct d, e. intros [?%numbers_eqb_sound ?%list_eqb_sound]%andb_prop; [simpl in *; congruence|apply Z.eqb_eq].
Qed.

(** * Clock constraints *)

Definition unknown_of sd (clock : option nat) := match clock with Some c => Of sd c | None => Origin end.

Definition zone_of sd : list constraint -> zone :=
  map (fun k => Build_atom (unknown_of sd (left_clock k)) (unknown_of sd (right_clock k)) (strict k) (limit k)).

Lemma zone_of_holds sd d v ks : inside v (zone_of sd ks) <-> Forall (holds (clk (state_at sd d v))) ks.
Proof.
  unfold inside, zone_of. rewrite Forall_map.
  split; apply Forall_impl; intros [[] [] [] ?]; unfold atom_holds, holds; simpl; lra.
Qed.

Definition at_most x y := Build_atom x y false 0.

Lemma at_most_holds v x y : atom_holds v (at_most x y) <-> v x <= v y.
Proof. unfold atom_holds; simpl. lra. Qed.

(** * Assignments *)

Fixpoint set_nth {A} (default : A) position a items :=
  match position with O => a :: tl items | S position => hd default items :: set_nth default position a (tl items) end.

Lemma nth_set_nth {A} (default : A) i a : forall items j,
  nth j (set_nth default i a items) default = if Nat.eqb j i then a else nth j items default.
Proof. induction i as [|i IH]; intros [|b items] [|j]; simpl; rewrite ?IH; auto; now destruct j. Qed.

Definition set_location p l d := {| places := set_nth O p l (places d); values := values d |}.
Definition set_value x z d := {| places := places d; values := set_nth 0%Z x z (values d) |}.

(** In a table of assignments, the first that names a cell is the one that counts. *)
Definition set_values table d := fold_right (fun '(x, z) => set_value x z) d table.

Definition reset sd (table : list (nat * Z)) (v : valuation) :=
  fold_right (fun '(c, z) v => override (Of sd c) (v Origin + IZR (Z.max 0 z)) v) v table.

Definition After_reset sd (table : list (nat * Z)) f :=
  fold_left (fun f '(c, z) => Let (Of sd c) Origin (Z.max 0 z) f) table f.

Lemma after_reset_true sd table : forall v f, is_true v (After_reset sd table f) <-> is_true (reset sd table v) f.
Proof. induction table as [|[c z] table IH]; simpl; intros; [easy|apply IH]. Qed.

Lemma reset_other sd table v x : (forall c, x <> Of sd c) -> reset sd table v x = v x.
Proof.
  intros H. induction table as [|[c z] table IH]; simpl; [easy|]. unfold override.
  destruct (unknown_eqb_spec x (Of sd c)); [now destruct (H c)|easy].
Qed.

Lemma reset_other_side sd sd' table d v : sd <> sd' -> state_at sd d (reset sd' table v) = state_at sd d v.
Proof. intros H. apply state_eq; simpl; auto. intros c. rewrite !reset_other; congruence. Qed.

Lemma apply_at sd d v o m :
  apply o (effect_of m) (state_at sd d v) =
  state_at sd (set_location (owner o) (target (via o)) (set_values (new_variables m) d)) (reset sd (new_clocks m) v).
Proof.
  apply state_eq; simpl; intros x.
  - unfold location_in; simpl. rewrite nth_set_nth. induction (new_variables m) as [|[]]; easy.
  - unfold value_in; simpl. induction (new_variables m) as [|[y z] table IH]; simpl; [easy|].
    rewrite nth_set_nth. now destruct (Nat.eqb x y).
  - rewrite (reset_other _ _ _ Origin) by easy. induction (new_clocks m) as [|[y z] table IH]; simpl; [easy|].
    unfold override. replace (unknown_eqb (Of sd x) (Of sd y)) with (Nat.eqb x y) by now destruct sd.
    destruct (Nat.eqb x y); [simpl|easy]. rewrite reset_other, INR_IZR_INZ by easy.
    replace (Z.of_nat (Z.to_nat z)) with (Z.max 0 z) by lia. lra.
Qed.

(** * Time

    A delay moves [Origin] back, to [Spare]. *)

Definition delayed (v : valuation) := override Origin (v Spare + 0) v.

Lemma delayed_at sd d v : state_at sd d (delayed v) = shift (state_at sd d v) (v Origin - v Spare).
Proof. apply state_eq; simpl; auto. intros c. unfold delayed, override. destruct sd; simpl; lra. Qed.

Lemma spare_at sd d r v : state_at sd d (override Spare r v) = state_at sd d v.
Proof. now destruct sd. Qed.

Definition nonnegative s := forall c, 0 <= clk s c.

Lemma shift_nonnegative s t : nonnegative s -> 0 <= t -> nonnegative (shift s t).
Proof. intros H ? c. specialize (H c). simpl. lra. Qed.

Lemma fire_nonnegative os : forall s s', nonnegative s -> fire os s = Some s' -> nonnegative s'.
Proof.
  induction os as [|o os IH]; simpl; intros s s' H; [now intros [= <-]|]. destruct (update _ _) as [u|]; [|easy].
  apply IH. intros c. simpl. destruct (assigned u c); auto using pos_INR.
Qed.

Definition nonnegative_zone sd clocks : zone := map (fun c => at_most Origin (Of sd c)) clocks.

Lemma nonnegative_inside sd d v clocks : nonnegative (state_at sd d v) -> inside v (nonnegative_zone sd clocks).
Proof. intros H. apply Forall_map, Forall_forall. intros c _. apply at_most_holds. generalize (H c); simpl; lra. Qed.

(** * Invariants *)

Section Invariants.
Variable n : network_syntax.
Local Hint Extern 0 network => exact (network_meaning n) : typeclass_instances.

Definition unsatisfiable := Build_constraint None None true 0.

(** The constraints of all the invariants, and whether one is faulty and none is false. *)
Fixpoint invariants_from L d ks (is_faulty : bool) :=
  match L with
  | [] => (ks, is_faulty)
  | p :: L =>
    match convex_meaning n (location_invariant (location_at n p (location_in d p))) (value_in d) with
    | Some (own, f) => invariants_from L d (own ++ ks) (is_faulty || f)
    | None => ([unsatisfiable], false)
    end
  end.

Definition invariants_of L d := invariants_from L d [] false.

Lemma invariants_from_spec sd d v (s := state_at sd d v) L : forall ks f (r := invariants_from L d ks f),
  (Forall (holds (clk s)) (fst r) <-> Forall (holds (clk s)) ks /\ within L s) /\
  (within L s -> snd r = true <-> f = true \/ exists p, In p L /\ faults (invariant p (loc s p)) s).
Proof.
  induction L as [|p L IH]; intros ks f;
    [unfold within; simpl; split; [tauto|split; [auto|now intros [|(? & [] & _)]]]|].
  assert (W : within (p :: L) s <-> satisfies (invariant p (loc s p)) s /\ within L s).
  { unfold within. rewrite <- !Forall_forall. apply Forall_cons_iff. }
  cbn [invariants_from]. change (convex_meaning n _ _) with (invariant p (loc s p) (var s)). cbv zeta. rewrite W.
  unfold satisfies. destruct (invariant p (loc s p) (var s)) as [[own g]|] eqn:E.
  - destruct (IH (own ++ ks) (f || g)) as [H1 H2]. split.
    + rewrite H1, Forall_app. split; [intuition eauto|]. intros (? & (? & ? & [= <- <-] & ?) & ?). auto.
    + intros [_ ?]. rewrite H2, orb_true_iff by easy. split.
      * intros [[| ->]|(q & ? & ?)]; auto; right; [exists p|exists q]; split; auto with datatypes. now exists own.
      * intros [|(q & [<-|] & Hq)]; eauto. destruct Hq as [? Hq]. rewrite E in Hq. injection Hq; auto.
  - split; [split|]; [|now intros (_ & (? & ? & ? & _) & _)|now intros ((? & ? & ? & _) & _)].
    intros H%Forall_inv. red in H; simpl in H. lra.
Qed.

Lemma invariants_within L sd d v : inside v (zone_of sd (fst (invariants_of L d))) <-> within L (state_at sd d v).
Proof. rewrite (zone_of_holds sd d). destruct (invariants_from_spec sd d v L [] false) as [-> _]. intuition. Qed.

Lemma invariants_faulty L sd d v (s := state_at sd d v) :
  within L s -> snd (invariants_of L d) = true <-> exists p, In p L /\ faults (invariant p (loc s p)) s.
Proof. intros H. destruct (invariants_from_spec sd d v L [] false) as [_ ->]; now intuition. Qed.

Lemma invariants_valid L sd d v :
  valid L (state_at sd d v) <-> inside v (zone_of sd (fst (invariants_of L d))) /\ snd (invariants_of L d) = false.
Proof.
  rewrite invariants_within, <- not_true_iff_false.
  split; intros [H H']; (split; [easy|]); rewrite (invariants_faulty L sd d v H) in *.
  - intros (p & ? & ?). now apply (H' p).
  - eauto.
Qed.

Definition Valid L sd d :=
  let (ks, is_faulty) := invariants_of L d in All [Zone (zone_of sd ks); Truth (negb is_faulty)].

Lemma valid_true L sd d v : is_true v (Valid L sd d) <-> valid L (state_at sd d v).
Proof.
  rewrite invariants_valid. unfold Valid. destruct (invariants_of L d); simpl. rewrite truth_true, negb_true_iff. tauto.
Qed.

End Invariants.
