//! An item as users see it: without docs, bodies and private parts.

use syn::{Attribute, Fields, FnArg, ImplItem, Item, ItemImpl, Pat, Signature, TraitItem, Visibility, parse_quote};

/// The attributes that change what a user can write.
const ATTRIBUTES: [&str; 5] = ["cfg", "cfg_attr", "deprecated", "derive", "non_exhaustive"];

pub fn is_public(visibility: &Visibility) -> bool {
    matches!(visibility, Visibility::Public(_))
}

/// `conditions` are those of its module. An inherent `impl` without a public part has no outline.
pub fn of(item: &Item, conditions: &[Attribute]) -> Option<Item> {
    let mut item = item.clone();
    let attributes = match &mut item {
        Item::Const(it) => &mut it.attrs,
        Item::Static(it) => &mut it.attrs,
        Item::Type(it) => &mut it.attrs,
        Item::Fn(it) => {
            trim_signature(&mut it.sig);
            it.block.stmts.clear();
            &mut it.attrs
        }
        Item::Struct(it) => {
            trim_fields(&mut it.fields, is_public);
            &mut it.attrs
        }
        Item::Enum(it) => {
            for variant in &mut it.variants {
                trim_attributes(&mut variant.attrs);
                trim_fields(&mut variant.fields, |_| true);
            }
            &mut it.attrs
        }
        Item::Trait(it) => {
            it.items.iter_mut().for_each(trim_trait_item);
            &mut it.attrs
        }
        Item::Impl(it) => {
            trim_impl(it);
            if it.trait_.is_none() && it.items.is_empty() {
                return None;
            }
            &mut it.attrs
        }
        _ => return None,
    };
    trim_attributes(attributes);
    attributes.splice(..0, conditions.iter().cloned());
    Some(item)
}

pub fn print(outline: &Item) -> String {
    let text = prettyplease::unparse(&parse_quote!(#outline));
    // A method of a trait keeps its braces, which say that it has a default.
    if let Item::Trait(_) = outline { text } else { text.replace(" {}\n", ";\n") }
}

fn trim_attributes(attributes: &mut Vec<Attribute>) {
    attributes.retain(|attribute| ATTRIBUTES.iter().any(|name| attribute.path().is_ident(name)));
}

/// One field `_` stands for all that are not visible.
fn trim_fields(fields: &mut Fields, is_visible: fn(&Visibility) -> bool) {
    let (all, placeholder) = match fields {
        Fields::Named(it) => (&mut it.named, parse_quote!(private: _)),
        Fields::Unnamed(it) => (&mut it.unnamed, parse_quote!(_)),
        Fields::Unit => return,
    };
    let has_private = all.iter().any(|field| !is_visible(&field.vis));
    *all = all.iter().filter(|field| is_visible(&field.vis)).cloned().collect();
    all.iter_mut().for_each(|field| trim_attributes(&mut field.attrs));
    all.extend(has_private.then_some::<syn::Field>(placeholder));
}

/// Whether a parameter is `mut` is the function's own affair.
fn trim_signature(signature: &mut Signature) {
    for input in &mut signature.inputs {
        match input {
            FnArg::Receiver(it) if it.reference.is_none() => it.mutability = None,
            FnArg::Receiver(_) => {}
            FnArg::Typed(it) => {
                if let Pat::Ident(name) = &mut *it.pat {
                    name.mutability = None;
                }
            }
        }
    }
}

fn trim_trait_item(item: &mut TraitItem) {
    match item {
        TraitItem::Const(it) => trim_attributes(&mut it.attrs),
        TraitItem::Type(it) => trim_attributes(&mut it.attrs),
        TraitItem::Fn(it) => {
            trim_attributes(&mut it.attrs);
            it.default.iter_mut().for_each(|body| body.stmts.clear());
        }
        _ => {}
    }
}

/// Of the `impl` of a trait, only the associated types are its own choice.
fn trim_impl(block: &mut ItemImpl) {
    block.items.retain_mut(|item| match item {
        ImplItem::Type(it) => {
            trim_attributes(&mut it.attrs);
            true
        }
        ImplItem::Const(it) => {
            trim_attributes(&mut it.attrs);
            is_public(&it.vis)
        }
        ImplItem::Fn(it) => {
            trim_attributes(&mut it.attrs);
            trim_signature(&mut it.sig);
            it.block.stmts.clear();
            is_public(&it.vis)
        }
        _ => false,
    });
}
