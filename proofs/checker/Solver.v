(** Shows that a formula is true of every valuation. Untrusted code finds the case splits, and the premises that add up
    to each constraint. This file follows its hints, and adds. *)

From Ttsb Require Export Formula.

(** Positions among the premises, the latest first. Each premise starts at the unknown where the one before ends. *)
Definition path := list nat.

(** How to show a formula, or to refute it. *)
Inductive hint :=
| Cases (a : atom) (if_true if_false : hint)
| Absurd (start : unknown) (cycle : path)
| Paths (one_for_each_atom : list path)
| Violated (atom_position : nat) (p : path)
| Both (first rest : hint)
| Into (h : hint)
| Skip (h : hint)
| Stuck (obligation : String.string).

(** The premises bound [minuend goal - current] by [total]. Goes on along the path, and compares with the goal. *)
Fixpoint walk (premises : zone) goal (current : unknown) (strictly : bool) (total : Z) (p : path) :=
  match p with
  | [] =>
    unknown_eqb current (subtrahend goal) &&
    if is_strict goal && negb strictly then (total <? bound goal)%Z else (total <=? bound goal)%Z
  | position :: p =>
    match nth_error premises position with
    | Some a =>
      unknown_eqb current (minuend a) && walk premises goal (subtrahend a) (strictly || is_strict a) (total + bound a) p
    | None => false
    end
  end.

Definition follows premises goal := walk premises goal (minuend goal) false 0.

Lemma follows_sound v premises goal p : inside v premises -> follows premises goal p = true -> atom_holds v goal.
Proof.
  intros Hv. unfold follows. assert (H : below false (v (minuend goal) - v (minuend goal)) (IZR 0)) by (simpl; lra).
  revert H. generalize (minuend goal) at 2 3 as current, false, 0%Z.
  induction p as [|position p IH]; simpl; intros current strictly total H.
  - intros [E Hb]%andb_prop. destruct (unknown_eqb_spec current (subtrahend goal)) as [->|]; [|easy]. red.
    destruct (is_strict goal), strictly; simpl in *; (apply Z.leb_le, IZR_le in Hb || apply Z.ltb_lt, IZR_lt in Hb);
      lra.
  - destruct (nth_error premises position) as [a|] eqn:Ha; [|easy]. intros [E Hw]%andb_prop.
    destruct (unknown_eqb_spec current (minuend a)) as [->|]; [|easy]. revert Hw. apply IH.
    apply nth_error_In, (proj1 (Forall_forall _ _) Hv) in Ha. red in Ha. rewrite plus_IZR.
    destruct strictly, (is_strict a); simpl in *; lra.
Qed.

Fixpoint all_follow premises sigma (z : zone) paths :=
  match z, paths with
  | [], _ => true
  | a :: z, p :: paths => follows premises (substitute sigma a) p && all_follow premises sigma z paths
  | _, [] => false
  end.

Lemma all_follow_sound v premises sigma z paths :
  inside v premises -> all_follow premises sigma z paths = true -> inside (under sigma v) z.
Proof.
  intros Hv. revert paths. induction z as [|a z IH]; [constructor|]. intros [|p paths]; [easy|].
  intros [H ?%IH]%andb_prop. constructor; [|easy]. eapply substitute_holds, follows_sound; eauto.
Qed.

(** Whether the hint shows that the premises imply [f] under [sigma]; its negation, unless [positive]. *)
Fixpoint verify premises sigma (positive : bool) f h :=
  match h, f, positive with
  | Cases a h1 h2, _, _ =>
    verify (a :: premises) sigma positive f h1 && verify (opposite a :: premises) sigma positive f h2
  | Absurd x cycle, _, _ => follows premises (Build_atom x x true 0) cycle
  | Paths paths, Zone z, true => all_follow premises sigma z paths
  | Paths _, All [], true => true
  | Violated position p, Zone z, false =>
    match nth_error z position with Some a => follows premises (opposite (substitute sigma a)) p | None => false end
  | Both h1 h2, All (f :: fs), true => verify premises sigma true f h1 && verify premises sigma true (All fs) h2
  | Both h1 h2, Assume z f, false => verify premises sigma true (Zone z) h1 && verify premises sigma false f h2
  | Skip h, All (_ :: fs), false => verify premises sigma false (All fs) h
  | Into h, All (f :: _), false => verify premises sigma false f h
  | Into h, Assume z f, true => verify (map (substitute sigma) z ++ premises) sigma true f h
  | Into h, Negation f, _ => verify premises sigma (negb positive) f h
  | Into h, Let x y z f, _ => verify premises (extend sigma x y z) positive f h
  | Into h, Later f, _ => verify premises sigma positive (f tt) h
  | Into h, Named _ f, _ => verify premises sigma positive f h
  | _, _, _ => false
  end.

Lemma verify_sound v h : forall premises sigma positive f,
  verify premises sigma positive f h = true -> inside v premises -> signed positive (is_true (under sigma v) f).
Proof.
  induction h as [a h1 IH1 h2 IH2|x cycle|paths|position p|h1 IH1 h2 IH2|h IH|h IH|]; intros premises sigma positive f;
    simpl; intros H Hv.
  - apply andb_prop in H as [H1 H2].
    destruct (classic (atom_holds v a)) as [|?%opposite_holds]; [apply (IH1 _ _ _ _ H1)|apply (IH2 _ _ _ _ H2)];
      now constructor.
  - apply (follows_sound v) in H; [|easy]. red in H; simpl in H. lra.
  - destruct f as [| | |[]| | |], positive; try easy. eapply all_follow_sound; eauto.
  - destruct f, positive; try easy. destruct (nth_error z position) as [a|] eqn:Ha; [|easy].
    apply (follows_sound v), opposite_holds in H; [|easy]. intros Hz.
    eapply H, substitute_holds, Forall_forall, nth_error_In; eauto.
  - destruct f as [| | |[]| | |], positive; try easy; apply andb_prop in H as [H1%IH1 H2%IH2]; simpl in *; tauto.
  - destruct f as [| | |[]| | |], positive; try easy; generalize (IH _ _ _ _ H); simpl;
      rewrite ?under_extend, ?inside_app, ?substitute_inside; tauto.
  - destruct f as [| | |[]| | |], positive; try easy. apply IH in H; simpl in *; tauto.
  - easy.
Qed.

Definition check_formula (search : formula -> hint) f :=
  match search f with
  | Stuck obligation => Rejected obligation []
  | h => require "hint" (verify [] [] true f h)
  end.

Theorem check_formula_sound search f : check_formula search f = Accepted -> forall v, is_true v f.
Proof.
  intros H v. rewrite <- (under_nothing v). apply (verify_sound v (search f) [] [] true); [|constructor].
  unfold check_formula in H. destruct (search f); now try apply require_accepted in H.
Qed.
