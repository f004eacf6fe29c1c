(** The abstraction and the interface of a family's simulation are the same at every size. *)

From Ttsb Require Export Simulation Restriction.
Local Open Scope nat_scope.

Section Plain.
Context {P : pattern} {I : interface} {A : list nat}.

(** What [well-formed] asks of the abstraction [A] and the interface [I]. *)
Record plain := {
  plain_edges : forall n n' p, In p A -> @edges (instance n) p = @edges (instance n') p;
  plain_invariants : forall n n' p l, In p A -> @invariant (instance n) p l = @invariant (instance n') p l;
  plain_start : forall n n' p l, In p A ->
    @invariant (instance n) p l (@initial_value (instance n)) = @invariant (instance n) p l
      (@initial_value (instance n'));
  plain_channels : shares_channels I;
  plain_variables : forall x, In x (shared_variables I) -> exists y, x = Shared y /\ is_data (Shared y);
  plain_clocks : forall x, In x (shared_clocks I) -> exists y, x = Shared y }.

Hypothesis is_plain : plain.

(** * The abstraction *)

Section Sizes.
Variables n n' : nat.

Lemma plain_valid s : @valid (instance n) A s -> @valid (instance n') A s.
Proof. intros [Hw Hf]. split; intros p Hp; rewrite (plain_invariants is_plain n' n) by easy; auto. Qed.

Lemma plain_makes m m' L s l o : incl L A -> @makes (instance m) L s l o -> @makes (instance m') L s l o.
Proof. intros HL (Hp & [He ?] & ?). rewrite (plain_edges is_plain m m') in He by auto. easy. Qed.

Lemma plain_can m m' L s l o : incl L A -> @can (instance m) L s l o -> @can (instance m') L s l o.
Proof. intros HL [H ?]. split; [now apply (plain_makes m)|easy]. Qed.

Lemma plain_listeners s c b os : @listeners (instance n) s c b A os -> @listeners (instance n') s c b A os.
Proof.
  generalize (incl_refl A). generalize A at 1 3 4. intros L HL. induction 1 as [|p L o os ? ? _ IH|p L os Hd _ IH];
    [constructor|apply listens|apply deaf]; apply incl_cons_inv in HL as [Hp HL]; auto;
    assert (incl [p] A) by now intros ? [<-|[]].
  - now apply (plain_can n).
  - intros Hb o Ho. now apply (Hd Hb o), (plain_can n').
Qed.

Lemma plain_step s a os s' : @open_step (instance n) I A s a os s' -> @open_step (instance n') I A s a os s'.
Proof.
  intros ([Hj Hc] & ? & ? & ?%plain_valid). split; [split; [|exact Hc]|easy].
  assert (Hcan := fun l o => plain_can n n' A s l o (incl_refl _)).
  destruct Hj; [apply internal|apply binary with c|apply broadcasts with c|apply binary_output|apply broadcast_output
    |apply binary_input|apply broadcast_input]; auto using plain_listeners.
Qed.

Lemma plain_delay s t : @delay (instance n) A s t -> @delay (instance n') A s t.
Proof.
  intros (? & Hd & ?%plain_valid). split; [easy|split; [|easy]]. destruct Hd as [|[Hk Hn]]; [now left|right].
  split; [exact Hk|]. intros (c & o & ? & Ho & Hr). apply Hn. exists c, o.
  assert (Hm := fun l o => plain_makes n' n A s l o (incl_refl _)). do 2 (split; [auto|]).
  destruct Hr as [|(o' & ? & ?)]; [now left|right; eauto].
Qed.

End Sizes.

(** * The interface *)

Lemma shared_restricts {N M r u} : restricts N M r u -> agree (shared I) r u.
Proof.
  intros H [|x|x] Hx; simpl; [easy|..]; f_equal; symmetry.
  - destruct (plain_variables is_plain x Hx) as (y & -> & ?).
    now apply (same_data _ _ _ _ H (Shared y) (kept_shared _ _)).
  - destruct (plain_clocks is_plain x Hx) as [y ->]. apply (same_clocks _ _ _ _ H (Shared y)), kept_shared.
Qed.

Lemma set_hidden c v r d : shared I c -> (forall y, d = Shared y -> ~ is_data d) -> var (set c v r) d = var r d.
Proof.
  intros Hc Hd. destruct c as [|x|], v; try easy. simpl. destruct (plain_variables is_plain x Hc) as (y & -> & ?).
  destruct (Nat.eqb_spec d (Shared y)) as [->%code_injective|]; [now destruct (Hd y)|easy].
Qed.

Lemma set_restricts N M r u c v : shared I c -> restricts N M r u -> restricts N M (set c v r) (set c v u).
Proof.
  intros Hc [HM Hp Hl Hk Hd Hh Hn].
  assert (Eh : forall s x, In x holders -> var (set c v s) (Shared x) = var s (Shared x)).
  { intros. apply set_hidden; [easy|now intros ? _ []]. }
  assert (Er : forall d y, (rename M d =? Shared y) = (d =? Shared y)).
  { intros d y. apply eq_true_iff_eq. rewrite !code_equal. now destruct d. }
  split; auto.
  - apply targets_spec. intros x Hx. rewrite Eh by easy. now apply targets_spec.
  - intros d ?. simpl. rewrite Hk by easy. destruct c as [| |x]; try easy.
    destruct (plain_clocks is_plain x Hc) as [y ->]. now rewrite Er.
  - intros d ? ?. simpl. rewrite Hd by easy. destruct c as [|x|]; try easy.
    destruct (plain_variables is_plain x Hc) as (y & -> & _). now rewrite Er.
  - intros x Hx. rewrite !Eh; auto.
  - intros x t Ex. rewrite !set_hidden; eauto; intros ? _ []; congruence.
Qed.

End Plain.

Arguments plain {P} I A.
