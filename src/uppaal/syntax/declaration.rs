//! The grammar of types, variables, functions and statements.

use super::ast::*;
use super::lexer::as_written;
use super::parser::Parser;
use crate::uppaal::problem::{Outcome, error};

impl Parser<'_> {
    pub fn base_type(&mut self) -> Outcome<Type> {
        let start = self.peek().span;
        let (mut constant, mut meta, mut urgent, mut broadcast) = (false, false, false, false);
        loop {
            match self.peek().text {
                "const" => constant = true,
                "urgent" => urgent = true,
                "broadcast" => broadcast = true,
                "meta" => meta = true,
                _ => break,
            }
            self.advance();
        }
        let base = self.nested(Self::base)?;
        if constant && !matches!(base, Base::Named(_)) {
            self.note_current_syntax();
        }
        Ok(Type { base, constant, meta, urgent, broadcast, span: self.since(start) })
    }

    fn base(&mut self) -> Outcome<Base> {
        let base = match (self.peek().text, self.ahead(1).text) {
            ("int", "[") => {
                self.position += 2;
                let min = self.expression()?;
                self.expect(",")?;
                let max = self.expression()?;
                self.expect("]")?;
                return Ok(Base::Range(min.into(), max.into()));
            }
            ("scalar", "[") => {
                self.advance();
                return Ok(Base::Scalar(self.enclosed("[", "]", Self::expression)?.into()));
            }
            ("struct", _) => {
                self.note_current_syntax();
                self.advance();
                return self.enclosed("{", "}", Self::fields).map(Base::Struct);
            }
            ("hybrid", "clock") => {
                self.advance();
                Base::Clock
            }
            ("int", _) => Base::Int,
            ("bool", _) => Base::Bool,
            ("clock", _) => Base::Clock,
            ("chan", _) => Base::Channel,
            ("void", _) => Base::Void,
            _ if self.is_name(0) => return self.name().map(Base::Named),
            _ => return Err(self.expected("a type")),
        };
        self.advance();
        Ok(base)
    }

    fn fields(&mut self) -> Outcome<Vec<(Type, Vec<Declarator>)>> {
        let mut fields = Vec::new();
        while fields.is_empty() || !self.at("}") {
            fields.push((self.base_type()?, self.separated(",", Self::declarator)?));
            self.expect(";")?;
        }
        Ok(fields)
    }

    fn declarator(&mut self) -> Outcome<Declarator> {
        let name = self.name()?;
        let mut dimensions = Vec::new();
        while self.eat("[") {
            dimensions.push(match (self.peek().text, self.ahead(1).text) {
                ("int" | "bool", _) | ("scalar", "[") => Dimension::Range(self.base_type()?),
                _ => Dimension::Size(self.expression()?),
            });
            self.expect("]")?;
        }
        Ok(Declarator { name, dimensions })
    }

    pub fn initialiser(&mut self) -> Outcome<Initialiser> {
        let start = self.peek().span;
        if !self.at("{") {
            return self.expression().map(Initialiser::Value);
        }
        let item = |p: &mut Self| {
            let field = if p.ahead(1).text == ":" { Some(p.name()?) } else { None };
            p.position += usize::from(field.is_some());
            Ok((field, p.nested(Self::initialiser)?))
        };
        let items = self.enclosed("{", "}", |p| p.separated(",", item))?;
        Ok(Initialiser::List(items, self.since(start)))
    }

    /// The parameters between a pair of parentheses, or in an XML element.
    pub fn parameters(&mut self) -> Outcome<Vec<Parameter>> {
        if self.at(")") || self.at_end() {
            return Ok(Vec::new());
        }
        if self.dialect == Dialect::Old {
            return Ok(self.separated(";", Self::old_parameter_group)?.into_iter().flatten().collect());
        }
        self.separated(",", |p| {
            let (base, by_reference) = (p.base_type()?, p.eat("&"));
            if by_reference {
                p.note_current_syntax();
            }
            Ok(Parameter { base, by_reference, declarator: p.declarator()? })
        })
    }

    /// `const a, b` or `int a, b`; the latter are references.
    fn old_parameter_group(&mut self) -> Outcome<Vec<Parameter>> {
        let base = if self.at("const") { self.old_constant_type() } else { self.base_type()? };
        let by_reference = !base.constant;
        self.separated(",", |p| {
            Ok(Parameter { base: base.clone(), by_reference, declarator: p.declarator()? })
        })
    }

    fn old_constant_type(&mut self) -> Type {
        Type { base: Base::Int, constant: true, span: self.advance().span, ..Type::default() }
    }

    /// Tells a declaration from a statement, without knowing which names are types.
    fn at_declaration(&self) -> bool {
        match self.peek().text {
            "typedef" | "const" | "urgent" | "broadcast" | "meta" | "int" | "bool" | "clock" | "chan"
            | "void" | "struct" | "scalar" | "hybrid" => {
                !matches!(self.ahead(1).text, "=" | ":=" | "++" | "--")
            }
            "return" | "else" | "do" | "assert" | "spawn" => false,
            _ => self.is_name(0) && self.is_name(1) && self.ahead(1).text != "xor",
        }
    }

    /// Variables, types or a function.
    pub fn declaration(&mut self) -> Outcome<Declaration> {
        if self.at("typedef") {
            self.note_current_syntax();
            self.advance();
            let types = Declaration::Types(self.base_type()?, self.separated(",", Self::declarator)?);
            return self.semicolon().map(|()| types);
        }
        if self.dialect == Dialect::Old && self.at("const") {
            let base = self.old_constant_type();
            let constants = self.separated(",", |p| Ok((p.declarator()?, Some(p.initialiser()?))))?;
            return self.semicolon().map(|()| Declaration::Variables(base, constants));
        }
        if !self.at_declaration() {
            return Err(self.expected("a declaration"));
        }
        let first = self.position;
        let base = self.base_type()?;
        if self.ahead(1).text == "(" {
            return self.function(base, first).map(Declaration::Function);
        }
        let variables = self.separated(",", |p| {
            let declarator = p.declarator()?;
            Ok((declarator, if p.eat("=") || p.eat(":=") { Some(p.initialiser()?) } else { None }))
        })?;
        self.semicolon().map(|()| Declaration::Variables(base, variables))
    }

    /// `first` is the position of its result type.
    fn function(&mut self, result: Type, first: usize) -> Outcome<Function> {
        self.note_current_syntax();
        let name = self.name()?;
        let parameters = self.enclosed("(", ")", Self::parameters)?;
        let body = self.nested(Self::block)?;
        let text = as_written(&self.tokens[first..self.position]).into();
        Ok(Function { name, result, parameters, body, text })
    }

    fn block(&mut self) -> Outcome<Vec<Statement>> {
        self.enclosed("{", "}", |p| {
            let mut statements = Vec::new();
            while !p.at("}") && !p.at_end() {
                let statement = p.recovering(Self::statement);
                if let Some(Statement::Declaration(late)) = &statement
                    && !matches!(statements.last(), None | Some(Statement::Declaration(_)))
                {
                    p.tolerate(late.span, "a declaration after a statement");
                }
                statements.extend(statement);
            }
            Ok(statements)
        })
    }

    fn statement(&mut self) -> Outcome<Statement> {
        self.nested(|p| match p.peek().text {
            "{" => p.block().map(Statement::Block),
            "if" | "while" | "do" | "for" => p.compound_statement(),
            ";" => p.semicolon().map(|()| Statement::Block(Vec::new())),
            word @ ("break" | "continue" | "switch") if matches!(p.ahead(1).text, ";") || p.at_switch() => {
                Err(error(p.peek().span, format!("UPPAAL's language has no `{word}` statement")))
            }
            _ if p.at_declaration() => Ok(Statement::Declaration(p.labelled(Self::declaration)?.into())),
            _ => p.simple_statement(),
        })
    }

    /// A function may be called `switch`, but no block follows its call.
    fn at_switch(&self) -> bool {
        let mut rest = self.tokens[self.position..].iter().map(|token| token.text);
        self.at("switch") && rest.find(|&text| text == ";" || text == "{") == Some("{")
    }

    fn simple_statement(&mut self) -> Outcome<Statement> {
        let statement = match self.peek().text {
            "return" => Statement::Return(self.labelled(|p| {
                p.advance();
                if p.at(";") { Ok(None) } else { p.expression().map(Some) }
            })?),
            "assert" => {
                Statement::Assert(self.labelled(|p| p.expect("assert").and_then(|()| p.expression()))?)
            }
            _ => Statement::Expression(self.labelled(Self::expression_list)?),
        };
        self.semicolon().map(|()| statement)
    }

    fn compound_statement(&mut self) -> Outcome<Statement> {
        let header = |p: &mut Self| p.enclosed("(", ")", |p| p.labelled(Self::expression_list));
        Ok(match self.advance().text {
            "if" => {
                let mut cases = vec![(header(self)?, self.statement()?)];
                while self.at("else") && self.ahead(1).text == "if" {
                    self.position += 2;
                    cases.push((header(self)?, self.statement()?));
                }
                Statement::If(cases, if self.eat("else") { Some(self.statement()?.into()) } else { None })
            }
            "while" => Statement::While(header(self)?, self.statement()?.into()),
            "do" => {
                let body = self.statement()?.into();
                self.expect("while")?;
                let condition = header(self)?;
                self.semicolon()?;
                Statement::DoWhile(body, condition)
            }
            _ if self.ahead(2).text == ":" => {
                Statement::ForEach(self.enclosed("(", ")", Self::binder)?, self.statement()?.into())
            }
            _ => self.counting_loop()?,
        })
    }

    /// `for (first; condition; next) body` is `{ first; while (condition) { body next; } }`.
    fn counting_loop(&mut self) -> Outcome<Statement> {
        self.expect("(")?;
        if self.at_declaration() {
            return Err(error(
                self.peek().span,
                "declare the loop's variable before the loop, or write `for (i : T)`",
            ));
        }
        let mut clause = |end| {
            let span = self.peek().span;
            let clause = if self.at(end) {
                self.tolerate(span, "an empty clause in `for`");
                Labelled {
                    content: Expression::new(Kind::Number(1), span),
                    text: "".into(),
                    span,
                    position: None,
                }
            } else {
                self.labelled(Self::expression_list)?
            };
            self.expect(end).map(|()| clause)
        };
        let (first, condition, next) = (clause(";")?, clause(";")?, clause(")")?);
        let body = Statement::Block(vec![self.statement()?, Statement::Expression(next)]);
        Ok(Statement::Block(vec![Statement::Expression(first), Statement::While(condition, body.into())]))
    }
}
