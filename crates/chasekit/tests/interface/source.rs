//! The modules of all crates, and what the names in them stand for.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use syn::{Attribute, Item, UseTree, Visibility, parse_quote};

/// The path of a module or an item where it is defined, from the name of its crate on.
pub type Place = Vec<String>;

pub struct Module {
    pub items: Vec<Item>,
    /// The `cfg` attributes of this module and of those around it.
    pub conditions: Vec<Attribute>,
}

#[derive(Default)]
pub struct Workspace {
    pub modules: BTreeMap<Place, Module>,
}

impl Workspace {
    /// The libraries among the crates in a folder.
    pub fn read(crates: &Path) -> Self {
        let mut workspace = Self::default();
        for folder in fs::read_dir(crates).unwrap().map(|entry| entry.unwrap().path()) {
            let name = folder.file_name().unwrap().to_str().unwrap().replace('-', "_");
            let sources = folder.join("src");
            if let Ok(text) = fs::read_to_string(sources.join("lib.rs")) {
                workspace.add(vec![name], Module { items: parse(&text), conditions: Vec::new() }, &sources);
            }
        }
        workspace
    }

    /// Crates by their names and their texts, which have all their modules inline.
    pub fn of_texts<'a>(crates: impl IntoIterator<Item = (&'a str, &'a str)>) -> Self {
        let mut workspace = Self::default();
        for (name, text) in crates {
            workspace.add(vec![name.to_owned()], Module { items: parse(text), conditions: Vec::new() }, Path::new(""));
        }
        workspace
    }

    /// Adds a module, and those in it, whose files are in `folder`.
    fn add(&mut self, place: Place, module: Module, folder: &Path) {
        for item in &module.items {
            let Item::Mod(inner) = item else { continue };
            if inner.attrs.contains(&parse_quote!(#[cfg(test)])) {
                continue;
            }
            let folder = folder.join(inner.ident.to_string());
            let items = inner.content.as_ref().map_or_else(|| read_module(&folder), |(_, items)| items.clone());
            let own_conditions = inner.attrs.iter().filter(|attribute| attribute.path().is_ident("cfg"));
            let conditions = module.conditions.iter().chain(own_conditions).cloned().collect();
            self.add(within(&place, &inner.ident.to_string()), Module { items, conditions }, &folder);
        }
        self.modules.insert(place, module);
    }

    /// What `path` stands for in `module`, unless that is outside the workspace.
    pub fn resolve(&self, module: &[String], path: &[String]) -> Option<Place> {
        let (first, rest) = path.split_first()?;
        let start = match first.as_str() {
            "crate" => module[..1].to_vec(),
            name if self.modules.contains_key(&path[..1]) => vec![name.to_owned()],
            name => self.look_up(module, name)?,
        };
        // What follows a type is one of its parts, which counts as the type.
        rest.iter().try_fold(start, |place, name| match self.modules.contains_key(&place) {
            true => self.look_up(&place, name),
            false => Some(place),
        })
    }

    fn look_up(&self, module: &[String], name: &str) -> Option<Place> {
        let items = &self.modules[module].items;
        match name {
            "self" => Some(module.to_vec()),
            "super" => Some(module[..module.len() - 1].to_vec()),
            _ if items.iter().filter_map(definition).any(|(defined, _)| defined == name) => Some(within(module, name)),
            _ => {
                let (_, path) =
                    items.iter().flat_map(imports).find(|(local, path)| local == name && path[0] != name)?;
                self.resolve(module, &path)
            }
        }
    }
}

fn parse(text: &str) -> Vec<Item> {
    syn::parse_file(text).unwrap().items
}

fn read_module(folder: &Path) -> Vec<Item> {
    let text = fs::read_to_string(folder.with_extension("rs")).or_else(|_| fs::read_to_string(folder.join("mod.rs")));
    parse(&text.unwrap())
}

pub fn within(module: &[String], name: &str) -> Place {
    module.iter().cloned().chain([name.to_owned()]).collect()
}

/// The name that an item defines, and who can see it.
pub fn definition(item: &Item) -> Option<(String, &Visibility)> {
    let (name, visibility) = match item {
        Item::Const(it) => (&it.ident, &it.vis),
        Item::Enum(it) => (&it.ident, &it.vis),
        Item::Fn(it) => (&it.sig.ident, &it.vis),
        Item::Mod(it) => (&it.ident, &it.vis),
        Item::Static(it) => (&it.ident, &it.vis),
        Item::Struct(it) => (&it.ident, &it.vis),
        Item::Trait(it) => (&it.ident, &it.vis),
        Item::Type(it) => (&it.ident, &it.vis),
        _ => return None,
    };
    Some((name.to_string(), visibility))
}

/// Each name that an item brings in by `use`, with its path.
pub fn imports(item: &Item) -> Vec<(String, Vec<String>)> {
    fn leaves(tree: &UseTree, path: &[String]) -> Vec<(String, Vec<String>)> {
        match tree {
            UseTree::Path(it) => leaves(&it.tree, &within(path, &it.ident.to_string())),
            UseTree::Group(it) => it.items.iter().flat_map(|tree| leaves(tree, path)).collect(),
            UseTree::Name(it) if it.ident == "self" => vec![(path[path.len() - 1].clone(), path.to_vec())],
            UseTree::Name(it) => vec![(it.ident.to_string(), within(path, &it.ident.to_string()))],
            UseTree::Rename(it) => vec![(it.rename.to_string(), within(path, &it.ident.to_string()))],
            UseTree::Glob(_) => panic!("`use {}::*` hides which names there are", path.join("::")),
        }
    }
    if let Item::Use(it) = item { leaves(&it.tree, &[]) } else { Vec::new() }
}
