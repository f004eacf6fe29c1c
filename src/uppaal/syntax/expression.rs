//! The grammar of expressions, with today's precedence and the older one.

use ttsb_check::format::Operator;

use super::ast::{Binder, Dialect, Expression, Feature, Junction, Kind};
use super::lexer::Class;
use super::parser::Parser;
use crate::uppaal::diagnostic::Severity;
use crate::uppaal::limits;
use crate::uppaal::problem::{Outcome, Span, error};

/// Loosest first. The `Word` levels exist only in the older precedence.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Any,
    WordOr,
    WordAnd,
    WordNot,
    Assignment,
    Conditional,
    Or,
    And,
    BitOr,
    BitXor,
    BitAnd,
    Equality,
    Comparison,
    MinMax,
    Shift,
    Sum,
    Product,
    Power,
}

#[derive(Clone, Copy)]
enum Infix {
    Binary(Operator),
    Junction(Junction),
    Imply,
    Xor,
    Conditional,
    Assign(Option<Operator>),
}

impl Parser<'_> {
    /// Warns if the older precedence would read the expression differently.
    pub fn expression(&mut self) -> Outcome<Expression> {
        if self.in_expression {
            return self.tighter_than(Level::Any);
        }
        let first = self.position;
        self.in_expression = true;
        let outcome = self.tighter_than(Level::Any);
        if let Ok(expression) = &outcome {
            self.compare_precedences(first, expression);
        }
        self.in_expression = false;
        outcome
    }

    /// Expressions with commas between them.
    pub fn expression_list(&mut self) -> Outcome<Expression> {
        self.list(Kind::Comma)
    }

    /// A guard or an invariant.
    pub fn condition(&mut self) -> Outcome<Expression> {
        if self.dialect == Dialect::Old {
            return self.list(|operands| Kind::Junction(Junction::And, operands));
        }
        let condition = self.expression()?;
        if self.at(",") {
            return Err(error(
                self.peek().span,
                "conditions are joined with `&&`; only the 3.x syntax has commas",
            ));
        }
        Ok(condition)
    }

    pub fn arguments(&mut self) -> Outcome<Vec<Expression>> {
        self.enclosed(
            "(",
            ")",
            |p| if p.at(")") { Ok(Vec::new()) } else { p.separated(",", Self::expression) },
        )
    }

    pub fn binder(&mut self) -> Outcome<Binder> {
        let name = self.name()?;
        self.expect(":")?;
        Ok(Binder { name, range: self.base_type()? })
    }

    fn list(&mut self, join: fn(Vec<Expression>) -> Kind) -> Outcome<Expression> {
        let start = self.peek().span;
        let mut items = self.separated(",", Self::expression)?;
        if items.len() == 1 { Ok(items.remove(0)) } else { self.build(join(items), start) }
    }

    fn compare_precedences(&mut self, first: usize, expression: &Expression) {
        let is_word = |text| matches!(text, "not" | "and" | "or" | "imply");
        if self.loose_words || !self.tokens[first..self.position].iter().any(|token| is_word(token.text)) {
            return;
        }
        let end = std::mem::replace(&mut self.position, first);
        self.loose_words = true;
        let older = self.tighter_than(Level::Any);
        self.loose_words = false;
        self.position = end;
        if older.is_ok_and(|older| older != *expression) {
            let message = "older versions of UPPAAL read this differently: here `not`, `and`, `or` and `imply` \
                           bind as tightly as `!`, `&&` and `||`; add parentheses to say which is meant";
            self.remark(Severity::Warning, expression.span, message);
        }
    }

    fn build(&self, kind: Kind, start: Span) -> Outcome<Expression> {
        let expression = Expression::new(kind, self.since(start));
        limits::NESTING.check(expression.height as usize, expression.span)?;
        Ok(expression)
    }

    fn infix(&self) -> Option<(Level, Infix)> {
        use Operator::*;
        let word = |loose, tight| if self.loose_words { loose } else { tight };
        let binary = |level, operator| (level, Infix::Binary(operator));
        let compound = |operator| (Level::Assignment, Infix::Assign(Some(operator)));
        Some(match self.peek().text {
            "**" => binary(Level::Power, Power),
            "*" => binary(Level::Product, Multiply),
            "/" => binary(Level::Product, Divide),
            "%" => binary(Level::Product, Remainder),
            "+" => binary(Level::Sum, Add),
            "-" => binary(Level::Sum, Subtract),
            "<<" => binary(Level::Shift, ShiftLeft),
            ">>" => binary(Level::Shift, ShiftRight),
            "<?" => binary(Level::MinMax, Min),
            ">?" => binary(Level::MinMax, Max),
            "<" => binary(Level::Comparison, Less),
            "<=" => binary(Level::Comparison, LessEqual),
            ">" => binary(Level::Comparison, Greater),
            ">=" => binary(Level::Comparison, GreaterEqual),
            "=<" if self.dialect == Dialect::Old => binary(Level::Comparison, LessEqual),
            "=>" if self.dialect == Dialect::Old => binary(Level::Comparison, GreaterEqual),
            "==" => binary(Level::Equality, Equal),
            "!=" => binary(Level::Equality, NotEqual),
            "&" => binary(Level::BitAnd, BitAnd),
            "^" => binary(Level::BitXor, BitXor),
            "|" => binary(Level::BitOr, BitOr),
            "&&" => (Level::And, Infix::Junction(Junction::And)),
            "||" => (Level::Or, Infix::Junction(Junction::Or)),
            "and" => (word(Level::WordAnd, Level::And), Infix::Junction(Junction::And)),
            "or" => (word(Level::WordOr, Level::Or), Infix::Junction(Junction::Or)),
            "imply" => (word(Level::WordOr, Level::Or), Infix::Imply),
            "xor" => (word(Level::WordOr, Level::Or), Infix::Xor),
            // A final `?` belongs to a synchronisation.
            "?" if !matches!(self.ahead(1).text, "" | ";" | "}") => (Level::Conditional, Infix::Conditional),
            "=" | ":=" => (Level::Assignment, Infix::Assign(None)),
            "+=" => compound(Add),
            "-=" => compound(Subtract),
            "*=" => compound(Multiply),
            "/=" => compound(Divide),
            "%=" => compound(Remainder),
            "&=" => compound(BitAnd),
            "|=" => compound(BitOr),
            "^=" => compound(BitXor),
            "<<=" => compound(ShiftLeft),
            ">>=" => compound(ShiftRight),
            _ => return None,
        })
    }

    fn tighter_than(&mut self, floor: Level) -> Outcome<Expression> {
        self.nested(|p| {
            let start = p.peek().span;
            let mut left = p.prefixed()?;
            while let Some((level, infix)) = p.infix().filter(|&(level, _)| level > floor) {
                p.advance();
                left = p.continued(left, level, infix, start)?;
            }
            Ok(left)
        })
    }

    /// Reads what follows an infix operator.
    fn continued(
        &mut self,
        left: Expression,
        level: Level,
        infix: Infix,
        start: Span,
    ) -> Outcome<Expression> {
        let kind = match infix {
            Infix::Binary(operator) if matches!(level, Level::Equality | Level::Comparison) => {
                Kind::Comparison(operator, left.into(), self.tighter_than(level)?.into())
            }
            Infix::Binary(operator) => return self.linked(left, operator, level, start),
            Infix::Xor => Kind::Xor(left.into(), self.tighter_than(level)?.into()),
            Infix::Junction(junction) => return self.chained(junction, left, level, start),
            Infix::Imply => {
                let span = left.span;
                return self.chained(
                    Junction::Or,
                    Expression::new(Kind::Not(left.into()), span),
                    level,
                    start,
                );
            }
            Infix::Conditional => self.cases(left)?,
            Infix::Assign(operator) => {
                Kind::Assign(operator, left.into(), self.tighter_than(Level::WordNot)?.into())
            }
        };
        self.build(kind, start)
    }

    /// Reads what follows the first `?` of a chain.
    fn cases(&mut self, mut condition: Expression) -> Outcome<Kind> {
        let mut cases = Vec::new();
        loop {
            cases.push([condition, self.expression()?]);
            self.expect(":")?;
            let start = self.peek().span;
            let next = self.tighter_than(Level::Conditional)?;
            let Some((level, infix)) = self.infix().filter(|&(level, _)| level > Level::WordNot) else {
                return Ok(Kind::Conditional(cases, next.into()));
            };
            self.advance();
            if level == Level::Assignment {
                return Ok(Kind::Conditional(cases, self.continued(next, level, infix, start)?.into()));
            }
            condition = next;
        }
    }

    /// Like [`Self::chained`], for arithmetic.
    fn linked(
        &mut self,
        left: Expression,
        operator: Operator,
        level: Level,
        start: Span,
    ) -> Outcome<Expression> {
        let (left_height, first, mut links) = match left.kind {
            Kind::Chain(first, links) => (left.height, first, links),
            _ => (left.height + 1, left.into(), Vec::new()),
        };
        let right = self.tighter_than(level)?;
        let (height, span) = (left_height.max(right.height + 1), self.since(start));
        limits::NESTING.check(height as usize, span)?;
        links.push((operator, right));
        Ok(Expression { kind: Kind::Chain(first, links), span, height })
    }

    /// Keeps a chain of operators flat, so that the limit on nesting does not limit its length.
    fn chained(
        &mut self,
        junction: Junction,
        left: Expression,
        level: Level,
        start: Span,
    ) -> Outcome<Expression> {
        let links = |side: Expression| match side.kind {
            Kind::Junction(inner, operands) if inner == junction => (side.height, operands),
            _ => (side.height + 1, vec![side]),
        };
        let (left_height, mut operands) = links(left);
        let (right_height, more) = links(self.tighter_than(level)?);
        operands.extend(more);
        let (height, span) = (left_height.max(right_height), self.since(start));
        limits::NESTING.check(height as usize, span)?;
        Ok(Expression { kind: Kind::Junction(junction, operands), span, height })
    }

    fn prefixed(&mut self) -> Outcome<Expression> {
        let token = self.peek();
        if !matches!(token.text, "not" | "!" | "-" | "+" | "++" | "--") {
            return self.postfixed();
        }
        self.advance();
        let kind = match token.text {
            "not" if self.loose_words => Kind::Not(self.tighter_than(Level::WordNot)?.into()),
            "not" | "!" => Kind::Not(self.nested(Self::prefixed)?.into()),
            "-" if self.eat("2147483648") => Kind::Number(i32::MIN),
            "-" => Kind::Negate(self.nested(Self::prefixed)?.into()),
            "+" => return self.nested(Self::prefixed),
            step => {
                let operator = if step == "++" { Operator::Add } else { Operator::Subtract };
                let one = Expression::new(Kind::Number(1), token.span);
                Kind::Assign(Some(operator), self.nested(Self::prefixed)?.into(), one.into())
            }
        };
        self.build(kind, token.span)
    }

    pub fn postfixed(&mut self) -> Outcome<Expression> {
        let start = self.peek().span;
        let mut operand = self.primary()?;
        loop {
            let kind = match self.peek().text {
                "(" => Kind::Call(operand.into(), self.arguments()?),
                "[" => Kind::Index(operand.into(), self.enclosed("[", "]", Self::expression)?.into()),
                _ if self.eat(".") => Kind::Member(operand.into(), self.word()?),
                _ if self.eat("'") => Kind::Rate(operand.into()),
                _ if self.eat("++") => Kind::Postfix(operand.into(), 1),
                _ if self.eat("--") => Kind::Postfix(operand.into(), -1),
                _ => return Ok(operand),
            };
            operand = self.build(kind, start)?;
        }
    }

    fn primary(&mut self) -> Outcome<Expression> {
        let token = self.peek();
        let binds = self.ahead(1).text == "(" && self.ahead(3).text == ":";
        let kind = match (token.class, token.text) {
            (_, "(") => return self.enclosed("(", ")", Self::expression),
            (_, "forall" | "exists" | "sum" | "foreach") if binds => return self.quantified(),
            (_, "spawn") if self.is_name(1) => {
                self.position += 2;
                self.arguments()?;
                return self.build(Kind::Unsupported(Feature::DynamicProcess), token.span);
            }
            (_, "true") => Kind::Number(1),
            (_, "false") => Kind::Number(0),
            (Class::Integer, digits) => Kind::Number(
                digits.parse().map_err(|_| error(token.span, "this number does not fit in 32 bits"))?,
            ),
            (Class::Real, digits) => Kind::Real(digits.parse().unwrap_or(f64::NAN)),
            (Class::String, text) => Kind::String(text.to_owned()),
            _ if self.is_name(0) => Kind::Name(token.text.to_owned()),
            _ => return Err(self.expected("an expression")),
        };
        self.advance();
        self.build(kind, token.span)
    }

    fn quantified(&mut self) -> Outcome<Expression> {
        let keyword = self.advance();
        let binder = self.enclosed("(", ")", Self::binder)?.into();
        let body = self.expression()?.into();
        let kind = match keyword.text {
            "forall" => Kind::Quantified(Some(Junction::And), binder, body),
            "exists" => Kind::Quantified(Some(Junction::Or), binder, body),
            "sum" => Kind::Quantified(None, binder, body),
            _ => Kind::Unsupported(Feature::DynamicProcess),
        };
        self.build(kind, keyword.span)
    }
}
