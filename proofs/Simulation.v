(** Simulations: their obligations, refutations, and images. *)

From Ttsb Require Export Renaming.

(** Only the next of the written values may follow: the least one above, or else the least of all. *)
Definition next : choice := fun ws a b =>
  In b ws /\ (a < b /\ (forall w, In w ws -> a < w -> b <= w) \/ forall w, In w ws -> b <= w <= a)%Z.

Lemma get_set_other c v s c' : c' <> c -> get (set c v s) c' = get s c'.
Proof.
  intros H. destruct c' as [|y|y], c as [|x|x], v; simpl; auto; destruct (Nat.eqb_spec y x); congruence.
Qed.

Lemma get_set follows I r c v s : write follows I r c v -> get (set c v s) c = v.
Proof. intros [_ H]. destruct c, v; simpl; now rewrite ?Nat.eqb_refl. Qed.

Lemma set_frame F c v s t : agree F s t -> agree F (set c v s) (set c v t).
Proof.
  intros H c' Hc. generalize (H c' Hc). destruct c', c, v; simpl; auto; now destruct (Nat.eqb _ _).
Qed.

Lemma write_writable I r c v : write any I r c v -> writable I c.
Proof. intros [? H]. split; [easy|]. destruct c, v; try easy. intros E. now rewrite E in H. Qed.

Lemma next_any I r c v : write next I r c v -> write any I r c v.
Proof. intros [? H]. split; [easy|]. destruct c, v; auto. apply H. Qed.

Lemma least (Q : Z -> Prop) ws : (forall w, In w ws -> ~ Q w) \/
  exists b, In b ws /\ Q b /\ forall w, In w ws -> Q w -> (b <= w)%Z.
Proof.
  induction ws as [|a ws [H|(b & ? & ? & H)]]; simpl; [tauto|destruct (classic (Q a))|].
  - right. exists a. repeat split; auto. intros w [->|Hw] ?; [lia|now destruct (H w)].
  - left. intros w [<-|]; auto.
  - right. destruct (classic (Q a /\ a < b)%Z) as [[]|Hn]; [exists a|exists b]; repeat split; auto;
      intros w [<-|Hw] Hq; try specialize (H w Hw Hq); try lia. apply Z.nlt_ge. tauto.
Qed.

(** Closure under the next written value is closure under all. *)
Lemma next_reaches_all (P : Z -> Prop) ws a :
  P a -> (forall a b, P a -> next ws a b -> P b) -> forall w, In w ws -> P w.
Proof.
  intros Ha Hn.
  assert (climb : forall w, In w ws -> forall b, P b -> (b <= w)%Z -> P w).
  { intros w Hw b. induction b as [b IH] using (well_founded_ind (Z.gt_wf w)). intros Hb Hle.
    destruct (Z.eq_dec b w) as [<-|]; [easy|].
    destruct (least (Z.lt b) ws) as [H|(c & ? & ? & H)]; [specialize (H w Hw); lia|].
    assert (c <= w)%Z by (apply H; auto; lia). apply (IH c); auto. apply (Hn b); [easy|split; auto]. }
  assert (top : forall some, incl some ws -> exists m, P m /\ forall w, In w some -> (w <= m)%Z).
  { induction some as [|b some IH]; [now exists a|]. intros [Hb (m & ? & H)%IH]%incl_cons_inv.
    exists (Z.max m b). split; [apply Z.max_case_strong; eauto|]. intros w [<-|?%H]; lia. }
  intros w Hw. destruct (top ws (incl_refl _)) as (m & Hm & ?).
  destruct (least (fun _ => True) ws) as [Hf|(b & ? & _ & ?)]; [now destruct (Hf w)|].
  apply (climb w Hw b); auto. apply (Hn m); [easy|split; auto].
Qed.

(** The pairs of [S], and their images under the group of the generators. *)
Inductive images (generators : relation -> Prop) (S : relation) : relation :=
| listed r s : S r s -> images generators S r s
| mirrored like r s r' s' : generators like -> like r r' -> like s s' ->
    images generators S r s -> images generators S r' s'.

Definition symmetry_interface I (like : relation) := forall s s', like s s' ->
  agree (shared I) s s' /\ forall c v, shared I c -> like (set c v s) (set c v s').

Section Simulation.
Context {N : network}.

(** * Simulation but for errors

    A group with a run-time error has no simulation at all. A refutation shows more: that there would be none
    even if [simulation_no_error] were not required. *)

Lemma conditions_iff follows I G A S r s :
  conditions follows I G A S r s <-> matching follows I G A S r s /\ no_faulty_step I G r.
Proof. now split; intros []. Qed.

Definition simulation_but_for_errors I G A (S : relation) :=
  forall r s, S r s -> valid G r /\ valid A s /\ matching any I G A S r s.

Definition simulates_but_for_errors I G A := exists S, simulation_but_for_errors I G A S /\ S initial initial.

Lemma simulation_iff I G A S :
  simulation I G A S <-> simulation_but_for_errors I G A S /\ forall r s, S r s -> no_faulty_step I G r.
Proof.
  split.
  - intros H. split; now intros r s (? & ? & ?%conditions_iff)%H.
  - intros [H Hn] r s Hs. rewrite conditions_iff. specialize (H r s Hs). specialize (Hn r s Hs). tauto.
Qed.

Corollary ignoring_errors I G A : simulates I G A -> simulates_but_for_errors I G A.
Proof. intros (S & [? _]%simulation_iff & ?). now exists S. Qed.

(** * Images *)

(** A renaming takes one question of simulation to another. *)
Record carries like proc chan I G A I' G' A' := {
  group_forth : renames like proc chan I G I' G';
  group_back : renames like proc chan I' G' I G;
  abstraction_forth : renames like proc chan I A I' A';
  abstraction_back : renames like proc chan I' A' I A;
  carries_shared : forall r s r' s', like r r' -> like s s' -> agree (shared I) r s -> agree (shared I') r' s' }.

Definition carries_writes (like : relation) follows I I' := forall r r' c' v', like r r' ->
  write follows I' r' c' v' ->
  exists c v, write follows I r c v /\ forall u u', like u u' -> like (set c v u) (set c' v' u').

Lemma rename_open_step {like proc chan I L I' L'} s s' a os u : renames like proc chan I L I' L' ->
  like s s' -> open_step I L s a os u -> exists os' u',
  open_step I' L' s' (rename_action chan a) os' u' /\ like u u' /\ existsb commits os' = existsb commits os.
Proof.
  intros HR Hl [Hr Hs]. destruct (rename_ready _ _ _ HR _ _ _ _ Hl Hr) as (os' & ? & Hi & _).
  destruct (rename_succeeds _ _ _ HR _ _ _ _ _ Hl Hi Hs) as (u' & ? & ?).
  exists os', u'. now destruct (image_flags _ _ _ _ _ Hi).
Qed.

Lemma matching_carry like proc chan follows I G A I' G' A' (S S' : relation) r s r' s' :
  carries like proc chan I G A I' G' A' -> carries_writes like follows I I' ->
  (forall r s r' s', like r r' -> like s s' -> S r s -> S' r' s') -> like r r' -> like s s' ->
  matching follows I G A S r s -> matching follows I' G' A' S' r' s'.
Proof.
  intros [Gf Gb Af Ab Hsh] Hw HS Hr Hs [H1 H2 H3 H4 H5 H6]. assert (HC := renames_cells _ _ _ _ _ _ _ Gf).
  destruct (HC) as [sym ? _ twice _ _ Eb Eu]. assert (Hr' := sym _ _ Hr). assert (Hs' := sym _ _ Hs). split.
  - eauto.
  - intros c' v' (c & v & ? & ?)%(Hw r); eauto.
  - now rewrite (rename_committed _ _ _ Gf _ _ Hr), (rename_committed _ _ _ Af _ _ Hs).
  - intros a os' u' H. destruct (rename_open_step _ _ _ _ _ Gb Hr' H) as (os & u & Hu & ?%sym & E).
    destruct (H4 _ _ _ Hu) as (w & [[Ha ->]|(reply & Hrep & E')] & ? & ?).
    + exists s'. split; [left; now destruct a|eauto].
    + destruct (rename_open_step _ _ _ _ _ Af Hs Hrep) as (reply' & w' & Hw' & ? & ?).
      exists w'. split; [right|eauto]. exists reply'. split; [|congruence].
      destruct a; simpl in Hw'; now rewrite ?twice in Hw'.
  - intros t Ht Hd%(rename_delay Gb Gf _ r); auto. destruct (H5 t Ht Hd).
    split; [eapply (rename_delay Af Ab)|]; eauto.
  - intros t Ht Hd%(rename_delay Gb Gf _ r) l o' Hc Hu Ho'; auto.
    destruct (rename_makes _ _ _ Ab _ _ _ _ Hs' Ho') as (o & _ & Ho & _).
    apply (H6 t Ht Hd) in Ho as [x Hx].
    + destruct (rename_makes _ _ _ Gf _ _ _ _ Hr Hx) as (x' & _ & Hx' & _). exists x'.
      destruct l; simpl in Hx'; now rewrite ?twice in Hx'.
    + destruct l; simpl; [easy| |]; now apply Gb.
    + destruct l; simpl; now rewrite ?Eb, ?Eu.
Qed.

Lemma no_faulty_step_carry {like proc chan I G I' G'} r r' : renames like proc chan I' G' I G ->
  like r' r -> no_faulty_step I G r -> no_faulty_step I' G' r'.
Proof.
  intros HR Hl Hn a os' H Hf. destruct (rename_ready _ _ _ HR _ _ _ _ Hl H) as (os & Hos & Hi & _).
  apply (Hn _ _ Hos), (rename_fails _ _ _ HR _ _ _ _ Hl Hi Hf).
Qed.

(** * Symmetry *)

Section Question.
Variables (I : interface) (G A : list nat).

Definition pair_generator like := symmetry_interface I like /\
  exists proc chan, renames like proc chan I G I G /\ renames like proc chan I A I A.

Variable generators : relation -> Prop.
Hypothesis generators_fit : forall like, generators like -> pair_generator like.

(** What is true of the listed pairs, and is kept by the generators, is true of their images. *)
Lemma images_all (S P : relation) :
  (forall like r s r' s', generators like -> like r r' -> like s s' -> P r s -> P r' s') ->
  (forall r s, S r s -> valid G r -> valid A s -> P r s) ->
  forall r s, images generators S r s -> valid G r -> valid A s -> P r s.
Proof.
  intros HP H. induction 1 as [|like r s r' s' Hg Hr Hs _ IH]; auto. intros Vr Vs.
  destruct (generators_fit _ Hg) as (_ & proc & chan & HG & HA). destruct (HG) as [[sym] _ _ _ _].
  apply (HP like r s), IH; auto; [eapply (rename_valid _ _ _ HG)|eapply (rename_valid _ _ _ HA)]; eauto.
Qed.

Lemma mirrored_matching follows S like r s r' s' : generators like -> like r r' -> like s s' ->
  matching follows I G A (images generators S) r s -> matching follows I G A (images generators S) r' s'.
Proof.
  intros Hg. destruct (generators_fit _ Hg) as (Hi & proc & chan & HG & HA).
  apply (matching_carry like proc chan); eauto using mirrored.
  - split; auto. intros u w u' w' [? _]%Hi [? _]%Hi ?. eauto using agree_trans, agree_sym.
  - intros u u' c v [Ha _]%Hi [Hc Hv]. exists c, v. split; [split; [easy|]|intros; now apply Hi].
    destruct c; auto. now rewrite (agree_var _ _ _ Ha).
Qed.

Lemma mirrored_no_faulty_step like r r' : generators like -> like r r' -> no_faulty_step I G r -> no_faulty_step I G r'.
Proof.
  intros (_ & proc & chan & HG & _)%generators_fit Hl. destruct (HG) as [[sym] _ _ _ _].
  apply (no_faulty_step_carry _ _ HG); auto.
Qed.

Lemma images_conditions follows (S : relation) :
  (forall r s, S r s -> valid G r -> valid A s -> conditions follows I G A (images generators S) r s) ->
  forall r s, images generators S r s -> valid G r -> valid A s -> conditions follows I G A (images generators S) r s.
Proof.
  apply images_all. intros like r s r' s' ? ? ? []%conditions_iff. apply conditions_iff.
  eauto using mirrored_matching, mirrored_no_faulty_step.
Qed.

Lemma matching_weaken follows (S S' : relation) r s :
  (forall r s, S r s -> S' r s) -> matching follows I G A S r s -> matching follows I G A S' r s.
Proof.
  intros H [? ? ? H4 H5]. split; auto.
  - intros a os r' (s' & ? & ? & ?)%H4. eauto.
  - intros t Ht []%H5; auto.
Qed.

Lemma images_but_for_errors S :
  simulation_but_for_errors I G A S -> simulation_but_for_errors I G A (images generators S).
Proof.
  intros H r s Hi. assert (valid G r /\ valid A s) as [].
  { induction Hi as [r s ?%H|like r s r' s' Hg ? ? _ []]; [tauto|].
    destruct (generators_fit _ Hg) as (_ & proc & chan & HG & HA).
    split; [eapply (rename_valid _ _ _ HG)|eapply (rename_valid _ _ _ HA)]; eauto. }
  do 2 (split; [easy|]). apply (images_all S _ (mirrored_matching any S)); auto.
  intros u w (_ & _ & Hc)%H _ _. revert Hc. apply matching_weaken, listed.
Qed.

Lemma images_simulation S : simulation I G A S -> simulation I G A (images generators S).
Proof.
  rewrite !simulation_iff. intros [? ?]. split; [now apply images_but_for_errors|].
  induction 1; eauto using mirrored_no_faulty_step.
Qed.

(** * The rule for a simulation *)

(** The cells of [F] that the environment does not write. *)
Definition steady (F : cells) : cells := fun c => F c /\ ~ writable I c.

Definition axiom_vii F := forall p l, In p (G ++ A) -> convex_in (steady F) (invariant p l).

Lemma steady_valid F L s t : axiom_vii F -> (forall p, In p (G ++ A) -> F (Place p)) -> incl L (G ++ A) ->
  agree (steady F) s t -> valid L s -> valid L t.
Proof. intros H Hp Hi. apply valid_frame. intros p ?%Hi. split; [split; [auto|now intros []]|auto]. Qed.

Theorem simulation_sound (S : relation) F
  (sides : footprint (G ++ A) F) (vii : axiom_vii F)
  (simulation_initial : valid G initial /\ valid A initial /\ images generators S initial initial)
  (members : forall r s, S r s -> valid G r -> valid A s -> conditions next I G A (images generators S) r s) :
  simulates I G A.
Proof.
  pose (T r s := valid G r /\ valid A s /\ images generators S r s). exists T. split; [|easy].
  assert (HT : forall r s, T r s -> conditions next I G A (images generators S) r s).
  { intros r s (? & ? & ?). now apply images_conditions. }
  assert (Hnext : forall r s c v, T r s -> write next I r c v -> T (set c v r) (set c v s)).
  { intros r s c v H Hw. assert (Ha : forall u, agree (steady F) u (set c v u)).
    { intros u c' [_ Hc]. symmetry. apply get_set_other. intros ->. eapply Hc, write_writable, next_any, Hw. }
    split; [|split; [|now apply (HT _ _ H)]];
      (eapply steady_valid; [exact vii|apply sides|auto with datatypes|apply Ha|apply H]). }
  intros r s H. destruct (HT _ _ H) as [[H1 _ H3 H4 H5 H6] H7], (H) as (Vr & Vs & _).
  do 2 (split; [easy|]). split; [split|]; auto.
  - intros [|x|x] [|z|t] Hw; try (now apply Hnext). destruct Hw as [Hx Hz].
    pose (put z := set (Var x) (Number z)). assert (same : forall u, put (var u x) u = u).
    { intros u. apply state_eq; simpl; auto. intros y. destruct (Nat.eqb_spec y x); congruence. }
    assert (twice : forall a b u, put b (put a u) = put b u).
    { intros a b u. apply state_eq; simpl; auto. intros y. now destruct (Nat.eqb y x). }
    apply (next_reaches_all (fun z => T (put z r) (put z s)) (written I x) (var r x)); auto.
    + now rewrite same, (agree_var _ _ _ H1 x Hx), same.
    + intros a b Ha Hb. rewrite <- (twice a b r), <- (twice a b s). apply Hnext; auto.
      split; simpl; now rewrite ?Nat.eqb_refl.
  - intros a os r' Hs. destruct (H4 _ _ _ Hs) as (s' & Ha & ? & ?). exists s'. do 2 (split; [easy|]).
    split; [apply Hs|split; [|easy]]. destruct Ha as [[_ ->]|(? & Ha & _)]; [easy|apply Ha].
  - intros t Ht Hd. destruct (H5 t Ht Hd). unfold T. auto 6 using delay_valid.
Qed.

(** * The rule for a refutation *)

Inductive challenge (lost : relation) r s : Prop :=
| by_commitment : committed A s -> ~ committed G r -> challenge lost r s
| by_write c v : write next I r c v -> lost (set c v r) (set c v s) -> challenge lost r s
| by_step a os r' : open_step I G r a os r' ->
    (forall s', answer I A s a os s' -> agree (shared I) r' s' -> lost r' s') -> challenge lost r s
| by_delay t : 0 < t -> delay G r t ->
    ~ delay A s t \/ ~ no_more_urgent I G A r s \/ lost (shift r t) (shift s t) -> challenge lost r s.

Theorem refutation_sound (S : nat -> relation)
  (below := fun n => images generators (fun r s => exists m, (m < n)%nat /\ S m r s))
  (refutation_initial : exists n, below n initial initial)
  (refutation_challenge : forall n r s, S n r s -> valid G r -> valid A s -> challenge (below n) r s) :
  ~ simulates_but_for_errors I G A.
Proof.
  intros (T & HT%images_but_for_errors & H0%(listed generators)). destruct refutation_initial as [n Hn].
  enough (H : forall r s, below n r s -> ~ images generators T r s) by now apply (H _ _ Hn).
  clear Hn. induction n as [n IH] using lt_wf_ind.
  induction 1 as [r s (m & Hm & Hs)|like r s r' s' Hg ? ? _ Hrs]; intros Hi.
  - specialize (IH m Hm). destruct (HT _ _ Hi) as (Vr & Vs & [_ H2 H3 H4 H5 H6]).
    destruct (refutation_challenge _ _ _ Hs Vr Vs) as [|c v ?%next_any Hl|a os r' (s' & ? & ? & ?)%H4|t Ht Hd Hl].
    + tauto.
    + apply (IH _ _ Hl); auto.
    + apply (IH r' s'); auto.
    + destruct (H5 t Ht Hd). specialize (H6 t Ht Hd). specialize (IH (shift r t) (shift s t)). tauto.
  - destruct (generators_fit _ Hg) as (_ & proc & chan & [[sym] _ _ _ _] & _).
    apply Hrs, (mirrored _ _ like r' s'); auto.
Qed.

End Question.

(** A simulation need not look outside the footprint of its sides. *)
Lemma simulation_frame I G A F S : NoDup G -> NoDup A -> footprint (G ++ A) F -> (forall c, shared I c -> F c) ->
  simulation I G A S -> simulation I G A (images (eq (agree F)) S).
Proof.
  intros HG HA HF Hs. apply images_simulation. intros like <-. split.
  - intros s s' H. split; [intros c ?; auto|auto using set_frame].
  - exists (fun p => p), (fun c => c).
    split; apply footprint_renames; auto; revert HF; apply footprint_incl; auto with datatypes.
Qed.

(** * The rule for the image of a simulation *)

Lemma renames_in_order like proc chan I L I' : NoDup L ->
  symmetry_renaming like proc chan -> symmetry_network like proc chan L ->
  (forall c, input I' (chan c) <-> input I c) -> (forall c, output I' (chan c) <-> output I c) ->
  renames like proc chan I L I' (map proc L) /\ renames like proc chan I' (map proc L) I L.
Proof.
  intros Hn HC HP Hi Ho. destruct (HC) as [_ _ Ep Ec _ _ _ _].
  assert (E : map proc (map proc L) = L) by (rewrite map_map, (map_ext _ _ Ep); apply map_id).
  split; split; auto.
  - apply symmetry_order_refl, (NoDup_map_inv proc). now rewrite E.
  - intros q (p & <- & []%HP)%in_map_iff. now rewrite Ep.
  - rewrite E. now apply symmetry_order_refl.
  - intros c. now rewrite <- Hi, Ec.
  - intros c. now rewrite <- Ho, Ec.
Qed.

(** [F'] is what the new sides and the new interface touch. *)
Record simulation_image (like : relation) proc chan I G A I' (F' : cells) := {
  image_renaming : symmetry_renaming like proc chan;
  image_processes : symmetry_network like proc chan (G ++ A);
  image_inputs : forall c, input I' (chan c) <-> input I c;
  image_outputs : forall c, output I' (chan c) <-> output I c;
  image_shared : forall r s r' s', like r r' -> like s s' -> agree (shared I) r s -> agree (shared I') r' s';
  image_written : carries_writes like any I I';
  image_footprint : footprint (map proc G ++ map proc A) F' /\ forall c, shared I' c -> F' c;
  image_initial : exists s, like initial s /\ agree F' s initial }.

Theorem image_sound like proc chan I G A I' F' : NoDup G -> NoDup A ->
  simulation_image like proc chan I G A I' F' -> simulates I G A -> simulates I' (map proc G) (map proc A).
Proof.
  intros HG HA [HC HP Hi Ho Hs Hw [HF HF'] (i & ? & ?)] (S & HS & H0').
  destruct (renames_in_order like proc chan I G I') as [Gf Gb]; auto; [intros p ?; auto with datatypes|].
  destruct (renames_in_order like proc chan I A I') as [Af Ab]; auto; [intros p ?; auto with datatypes|].
  pose (S' r' s' := exists r s, like r r' /\ like s s' /\ S r s). exists (images (eq (agree F')) S'). split.
  - assert (Hn : forall L, NoDup L -> NoDup (map proc L)).
    { intros L ?. apply (NoDup_map_inv proc). now rewrite map_map, (map_ext _ _ (proc_twice _ _ _ HC)), map_id. }
    apply simulation_frame; auto. intros r' s' (r & s & ? & ? & (? & ? & []%conditions_iff)%HS).
    split; [eapply (rename_valid _ _ _ Gf); eauto|]. split; [eapply (rename_valid _ _ _ Af); eauto|].
    apply conditions_iff. split; [|apply (no_faulty_step_carry r _ Gb); [now apply HC|easy]].
    apply (matching_carry like proc chan any I G A _ _ _ S _ r s); auto; [now split|unfold S'; eauto 6].
  - apply (mirrored _ _ (agree F') i i); auto. apply listed. unfold S'; eauto.
Qed.

End Simulation.
