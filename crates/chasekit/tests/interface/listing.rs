//! All that a crate exports, each item with its `impl` blocks.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use syn::visit::{self, Visit};
use syn::{ImplItem, Item, ItemImpl, ItemMacro};

use crate::outline::{self, is_public};
use crate::source::{Place, Workspace, definition, imports, within};

#[derive(Default)]
pub struct Interface {
    /// By the place of the definition.
    exports: BTreeMap<Place, Export>,
    /// The calls of macros that write `impl` blocks.
    generated: BTreeSet<String>,
    /// What the outlines speak of.
    mentioned: BTreeSet<Place>,
}

#[derive(Default)]
struct Export {
    /// What users call it.
    paths: Vec<String>,
    definition: String,
    impls: Vec<ItemImpl>,
}

impl Export {
    /// Blocks with the same header become one, and their items go by name.
    fn add_impl(&mut self, mut block: ItemImpl) {
        let header = |block: &ItemImpl| ItemImpl { items: Vec::new(), ..block.clone() };
        if let Some(same) = self.impls.iter().position(|known| header(known) == header(&block)) {
            block.items.extend(self.impls.remove(same).items);
        }
        block.items.sort_by_key(|item| if let ImplItem::Fn(it) = item { Some(it.sig.ident.clone()) } else { None });
        self.impls.push(block);
    }
}

impl Interface {
    pub fn of(workspace: &Workspace, facade: &str) -> Self {
        let mut interface = Self::default();
        interface.export_module(workspace, &[facade.to_owned()]);
        for (place, module) in &workspace.modules {
            for item in &module.items {
                interface.add_item(workspace, place, item);
            }
        }
        interface
    }

    /// The items of the workspace that a public signature has, but that are not exported.
    pub fn leaks(&self) -> Vec<String> {
        self.mentioned.iter().filter(|place| !self.exports.contains_key(*place)).map(|it| it.join("::")).collect()
    }

    fn export_module(&mut self, workspace: &Workspace, module: &[String]) {
        for item in &workspace.modules[module].items {
            match item {
                Item::Mod(it) if is_public(&it.vis) => {
                    self.export_module(workspace, &within(module, &it.ident.to_string()));
                }
                Item::Use(it) if is_public(&it.vis) => {
                    for (name, path) in imports(item) {
                        let place = workspace.resolve(module, &path).expect("all exports are our own");
                        self.export(place, &within(module, &name));
                    }
                }
                _ => {
                    if let Some((name, _)) = definition(item).filter(|(_, visibility)| is_public(visibility)) {
                        self.export(within(module, &name), &within(module, &name));
                    }
                }
            }
        }
    }

    fn export(&mut self, place: Place, path: &[String]) {
        self.exports.entry(place).or_default().paths.push(path.join("::"));
    }

    fn add_item(&mut self, workspace: &Workspace, module: &[String], item: &Item) {
        if let Item::Macro(call) = item {
            self.generated.extend(generated_impls(call, &workspace.modules[module].items));
        }
        let owner = match item {
            Item::Impl(block) => self.owner(workspace, module, block),
            _ => definition(item).map(|(name, _)| within(module, &name)),
        };
        let Some(export) = owner.and_then(|owner| self.exports.get_mut(&owner)) else { return };
        let Some(outline) = outline::of(item, &workspace.modules[module].conditions) else { return };
        self.mentioned.extend(Mentions::find(workspace, module, |it| it.visit_item(&outline)));
        match outline {
            Item::Impl(block) => export.add_impl(block),
            _ => export.definition += &outline::print(&outline),
        }
    }

    /// The export that an `impl` is listed under: its type, or else its trait or an argument of that. One that has an
    /// inner type or trait is not for users.
    fn owner(&self, workspace: &Workspace, module: &[String], block: &ItemImpl) -> Option<Place> {
        let parties = Mentions::find(workspace, module, |mentions| {
            mentions.visit_type(&block.self_ty);
            block.trait_.iter().for_each(|(_, path, _)| mentions.visit_path(path));
        });
        parties.first().filter(|_| parties.iter().all(|place| self.exports.contains_key(place))).cloned()
    }
}

/// A call of a macro of its own module that writes `impl` blocks, without any code that follows a `=>`.
fn generated_impls(call: &ItemMacro, items: &[Item]) -> Option<String> {
    let name = call.mac.path.get_ident()?;
    let writes_impls = |item: &Item| matches!(item, Item::Macro(it) if it.ident.as_ref() == Some(name) && it.mac.tokens.to_string().contains("impl"));
    let arguments = call.mac.tokens.to_string();
    let types = arguments.split(';').filter_map(|part| part.split("=>").next()).flat_map(|part| part.split(','));
    let types: Vec<&str> = types.map(str::trim).filter(|it| !it.is_empty()).collect();
    items.iter().any(writes_impls).then(|| format!("{name}!({});", types.join(", ")))
}

impl fmt::Display for Interface {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The order is by name, so that code can move between files and crates without a change.
        let mut exports: Vec<&Export> = self.exports.values().collect();
        exports.sort_by_key(|export| &export.paths);
        for export in exports {
            let mut impls = Vec::from_iter(export.impls.iter().map(|block| outline::print(&block.clone().into())));
            impls.sort();
            writeln!(f, "// {}\n{}{}", export.paths.join(", "), export.definition, impls.concat())?;
        }
        writeln!(f, "// Implemented by macros")?;
        self.generated.iter().try_for_each(|call| writeln!(f, "{call}"))
    }
}

/// Collects the items of the workspace that some syntax names.
struct Mentions<'a> {
    workspace: &'a Workspace,
    module: &'a [String],
    found: Vec<Place>,
}

impl<'a> Mentions<'a> {
    fn find(workspace: &'a Workspace, module: &'a [String], visit: impl FnOnce(&mut Self)) -> Vec<Place> {
        let mut mentions = Self { workspace, module, found: Vec::new() };
        visit(&mut mentions);
        mentions.found
    }
}

impl Visit<'_> for Mentions<'_> {
    fn visit_path(&mut self, path: &syn::Path) {
        let names: Vec<String> = path.segments.iter().map(|segment| segment.ident.to_string()).collect();
        self.found.extend(self.workspace.resolve(self.module, &names));
        visit::visit_path(self, path);
    }
}
