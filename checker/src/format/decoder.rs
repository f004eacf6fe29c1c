//! Reads CBOR into the format's types, and takes nothing but what their CDDL describes.
//!
//! Decoders for serde are lenient: they skip tags and unknown keys, supply missing ones, and take an
//! array for a map, a number for a key, and text for bytes. A second checker would read such a file
//! differently. Here each type has one shape. As in CDDL, it does not matter how that shape is
//! written: in which order keys come, how wide a number is, or whether a length is given.

use std::borrow::Cow;
use std::fmt::Display;

use minicbor::data::Type;
use serde::Deserialize;
use serde::de::value::StrDeserializer;
use serde::de::{self, DeserializeSeed, Error as _, Visitor};

use crate::budget;

/// The keys that the map of a struct may lack.
fn optional_keys(name: &str) -> &'static [&'static str] {
    match name {
        "Certificate" => &["for_all", "sanity_checks"],
        "Provenance" => &["numbers", "coverage"],
        "Invariant" => &["family_views", "stopwatches"],
        "Simulation" => &["family_views"],
        "RankedSet" => &["abstraction"],
        _ => &[],
    }
}

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(super) struct Mismatch(String);

type Result<T, E = Mismatch> = std::result::Result<T, E>;

impl de::Error for Mismatch {
    fn custom<T: Display>(message: T) -> Self {
        Self(message.to_string())
    }
}

impl From<minicbor::decode::Error> for Mismatch {
    fn from(error: minicbor::decode::Error) -> Self {
        Self::custom(error)
    }
}

/// Decodes bytes that hold exactly one item.
pub(super) fn decode<'de, T: Deserialize<'de>>(bytes: &'de [u8]) -> Result<T> {
    let mut decoder = Decoder(minicbor::Decoder::new(bytes));
    let decoded = T::deserialize(&mut decoder);
    match (decoded, decoder.0.position()) {
        (Ok(value), end) if end == bytes.len() => Ok(value),
        (Ok(_), end) => Err(Mismatch(format!("more follows its end, at byte {end}"))),
        (Err(Mismatch(cause)), _) if cause.contains(" at position ") => Err(Mismatch(cause)),
        (Err(Mismatch(cause)), position) => Err(Mismatch(format!("{cause}, at position {position}"))),
    }
}

struct Decoder<'de>(minicbor::Decoder<'de>);

impl<'de> Decoder<'de> {
    fn text(&mut self) -> Result<Cow<'de, str>> {
        Ok(match self.0.datatype()? {
            Type::StringIndef => Cow::Owned(self.0.str_iter()?.collect::<Result<String, _>>()?),
            _ => Cow::Borrowed(self.0.str()?),
        })
    }

    /// Reads what is in an array or a map of this length, if it is given, and requires that nothing is left.
    fn contents<T>(
        &mut self,
        length: Option<u64>,
        read: impl FnOnce(&mut Contents<'_, 'de>) -> Result<T>,
    ) -> Result<T> {
        let mut contents =
            Contents { decoder: self, length, taken: 0, keys: &[], optional: &[], optional_taken: 0 };
        let value = read(&mut contents)?;
        if contents.advance()? { Err(Mismatch::custom("an array or a map is too long")) } else { Ok(value) }
    }
}

impl<'de> de::Deserializer<'de> for &mut Decoder<'de> {
    type Error = Mismatch;

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_bool(self.0.bool()?)
    }

    fn deserialize_i32<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_i32(self.0.i32()?)
    }

    fn deserialize_i64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_i64(self.0.i64()?)
    }

    fn deserialize_u32<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_u32(self.0.u32()?)
    }

    fn deserialize_u64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_u64(self.0.u64()?)
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_string(self.text()?.into_owned())
    }

    fn deserialize_bytes<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        if self.0.datatype()? != Type::BytesIndef {
            return visitor.visit_borrowed_bytes(self.0.bytes()?);
        }
        let mut bytes = Vec::new();
        for chunk in self.0.bytes_iter()? {
            bytes.extend_from_slice(chunk?);
        }
        visitor.visit_byte_buf(bytes)
    }

    fn deserialize_byte_buf<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        self.deserialize_bytes(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        if self.0.datatype()? != Type::Null {
            return visitor.visit_some(self);
        }
        self.0.null()?;
        visitor.visit_none()
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        let length = self.0.array()?;
        self.contents(length, |items| visitor.visit_seq(items))
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value> {
        self.deserialize_seq(visitor)
    }

    /// A map with each of the keys once, but for optional ones. The visitor refuses one that comes twice.
    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        keys: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value> {
        let (length, optional) = (self.0.map()?, optional_keys(name));
        self.contents(length, |entries| {
            (entries.keys, entries.optional) = (keys, optional);
            let value = visitor.visit_map(&mut *entries)?;
            let required = keys.iter().filter(|key| !optional.contains(key));
            if entries.taken - entries.optional_taken == required.clone().count() as u64 {
                Ok(value)
            } else {
                Err(Mismatch(format!("a map lacks one of the keys {:?}", Vec::from_iter(required))))
            }
        })
    }

    /// A name alone, or a map whose one key is the name.
    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value> {
        if matches!(self.0.datatype()?, Type::String | Type::StringIndef) {
            return visitor.visit_enum(StrDeserializer::new(&self.text()?));
        }
        let length = self.0.map()?;
        self.contents(length, |entries| match entries.advance()? {
            true => visitor.visit_enum(&mut *entries.decoder),
            false => Err(Mismatch::custom("a map is empty")),
        })
    }

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value> {
        Err(Mismatch::custom("the format has no such type"))
    }

    serde::forward_to_deserialize_any! {
        i8 i16 u8 u16 f32 f64 char str unit unit_struct newtype_struct tuple_struct map identifier ignored_any
    }
}

/// The one entry of a map that names a variant.
impl<'de> de::EnumAccess<'de> for &mut Decoder<'de> {
    type Error = Mismatch;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self)> {
        Ok((seed.deserialize(StrDeserializer::<Mismatch>::new(&self.text()?))?, self))
    }
}

impl<'de> de::VariantAccess<'de> for &mut Decoder<'de> {
    type Error = Mismatch;

    fn unit_variant(self) -> Result<()> {
        Err(Mismatch::custom("a name that stands alone is the key of a map"))
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value> {
        seed.deserialize(self)
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value> {
        de::Deserializer::deserialize_seq(self, visitor)
    }

    fn struct_variant<V: Visitor<'de>>(self, keys: &'static [&'static str], visitor: V) -> Result<V::Value> {
        de::Deserializer::deserialize_struct(self, "", keys, visitor)
    }
}

/// The items of an array, or the entries of a map.
struct Contents<'a, 'de> {
    decoder: &'a mut Decoder<'de>,
    /// None while it is not known, until a break code ends the contents.
    length: Option<u64>,
    taken: u64,
    /// The keys that a map may have, and those of them that it may lack.
    keys: &'static [&'static str],
    optional: &'static [&'static str],
    optional_taken: u64,
}

impl Contents<'_, '_> {
    /// Turns to the next item or entry, if there is one.
    fn advance(&mut self) -> Result<bool> {
        budget::check().map_err(Mismatch::custom)?;
        let cbor = &mut self.decoder.0;
        if self.length.is_none() && cbor.datatype()? == Type::Break {
            cbor.set_position(cbor.position() + 1);
            self.length = Some(self.taken);
        }
        let has_more = self.length != Some(self.taken);
        self.taken += u64::from(has_more);
        Ok(has_more)
    }
}

impl<'de> de::SeqAccess<'de> for Contents<'_, 'de> {
    type Error = Mismatch;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>> {
        self.advance()?.then(|| seed.deserialize(&mut *self.decoder)).transpose()
    }
}

impl<'de> de::MapAccess<'de> for Contents<'_, 'de> {
    type Error = Mismatch;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>> {
        if !self.advance()? {
            return Ok(None);
        }
        let key = self.decoder.text()?;
        if !self.keys.contains(&&*key) {
            return Err(Mismatch::unknown_field(&key, self.keys));
        }
        self.optional_taken += u64::from(self.optional.contains(&&*key));
        seed.deserialize(StrDeserializer::new(&key)).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value> {
        seed.deserialize(&mut *self.decoder)
    }
}
