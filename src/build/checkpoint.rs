//! What `--resume` needs: the files of the finished stages, and a manifest that vouches for them.
//!
//! They lie in a hidden folder among the scratch, named after the store. The files are not synced,
//! which would cost every build much; instead each is checked against its hash before it is used.
//! A build that finds the folder locked by another, or cannot lock it, goes on without one.

use std::fs;
use std::path::{Path, PathBuf};

use bincode::{Decode, Encode};
use bytemuck::Pod;
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::graph::Graph;
use super::names::NameList;
use super::read::InputFindings;
use crate::error::{Error, Result, require};
use crate::spill::{Edges, Lists, RecordFile, Scratch};
use crate::store::Shape;
use crate::sys::disk::{FolderLock, Operation, folder_of};
use crate::sys::os;

const MANIFEST: &str = "manifest";
const MANIFEST_LIMIT: usize = 16 << 20;
const ORDER: &str = "order";

#[derive(Clone, Debug, Default, Encode, Decode)]
struct Manifest {
    /// Hashes of what the stages were made from.
    input: u64,
    options: u64,
    /// `None` until the graph is saved.
    graph: Option<SavedGraph>,
    files: Vec<SavedFile>,
}

#[derive(Clone, Debug, Encode, Decode)]
struct SavedGraph {
    shape: Shape,
    /// Its [`InputFindings`], as JSON.
    findings: String,
}

#[derive(Clone, Debug, Encode, Decode)]
struct SavedFile {
    name: String,
    hash: u64,
}

pub(super) struct Checkpoint {
    scratch: Scratch,
    folder: PathBuf,
    /// Held unless the input cannot be read twice, or the folder cannot be had.
    lock: Option<FolderLock>,
    manifest: Manifest,
}

impl Checkpoint {
    /// Takes up what an earlier build of `store` left if asked to `resume`, and otherwise clears
    /// it away. `options` spells out all that the saved stages depend on, besides the files.
    pub fn open(
        scratch: &Scratch,
        store: &Path,
        options: &str,
        resume: bool,
        edge_files: &[PathBuf],
        partition_files: &[PathBuf],
    ) -> Result<Self> {
        let input = identify(edge_files.iter().chain(partition_files));
        let input = input.filter(|_| !edge_files.is_empty());
        require(input.is_some() || !resume, || {
            "--resume needs its input in files, since a pipe cannot be checked for changes".into()
        })?;
        let version = env!("CARGO_PKG_VERSION");
        let options = format!("{version} {options}");
        let options = xxh3_64(options.as_bytes());
        let hashed_input = input.unwrap_or(0);
        let manifest = Manifest {
            input: hashed_input,
            options,
            ..Manifest::default()
        };

        let folder = folder_for(scratch.folder(), store);
        let mut checkpoint = Self {
            scratch: scratch.clone(),
            folder,
            lock: None,
            manifest,
        };
        if input.is_none() {
            return Ok(checkpoint);
        }
        match lock(scratch, &checkpoint.folder)? {
            Ok(lock) => {
                checkpoint.lock = Some(lock);
                if resume {
                    checkpoint.load_manifest()?;
                } else {
                    checkpoint.clear();
                }
            }
            Err(obstacle) if resume => return Err(checkpoint.refusal(&obstacle)),
            Err(_) => {}
        }
        Ok(checkpoint)
    }

    /// Adopts the saved manifest, if it is of the same input and options.
    fn load_manifest(&mut self) -> Result<()> {
        let path = self.folder.join(MANIFEST);
        if !path.exists() {
            self.scratch
                .progress()
                .warn("there is no finished stage to resume from; starting anew");
            self.clear();
            return Ok(());
        }
        let file = self.scratch.disk().open(&path)?;
        let mut bytes = vec![0; file.size()?.min(MANIFEST_LIMIT as u64) as usize];
        file.read_at(&mut bytes, 0)?;
        let found = decode(&bytes).ok_or_else(|| self.refusal("its manifest is damaged"))?;
        if found.input != self.manifest.input {
            return Err(self.refusal("the input has changed"));
        }
        if found.options != self.manifest.options {
            return Err(self.refusal("the options have changed"));
        }
        self.manifest = found;
        Ok(())
    }

    fn refusal(&self, why: &str) -> Error {
        let message = format!("cannot resume: {why}; leave out --resume to start anew");
        Error::input(&self.folder.display().to_string(), None, message)
    }

    /// The last stage that is saved.
    pub fn last_stage(&self) -> Option<&'static str> {
        let stage = if self.hash_of(ORDER).is_some() {
            "the layout"
        } else {
            "sorting the edges"
        };
        self.manifest.graph.as_ref().map(|_| stage)
    }

    /// The saved graph, or else the one that `make` gives, which is saved.
    pub fn graph(
        &mut self,
        make: impl FnOnce() -> Result<(Graph, InputFindings)>,
    ) -> Result<(Graph, InputFindings)> {
        if let Some(saved) = &self.manifest.graph {
            return self.restore_graph(saved);
        }
        let (graph, findings) = make()?;
        self.commit(|this, manifest| {
            this.save(manifest, "lengths", Some(&graph.names.lengths))?;
            this.save(manifest, "names", Some(&graph.names.bytes))?;
            for (lists, set) in graph.edges.lists().zip(["out", "in"]) {
                this.save_lists(manifest, set, lists)?;
            }
            let json = serde_json::to_string(&findings).ok();
            manifest.graph = json.map(|findings| SavedGraph {
                shape: graph.shape.clone(),
                findings,
            });
            Ok(())
        })?;
        Ok((graph, findings))
    }

    fn restore_graph(&self, saved: &SavedGraph) -> Result<(Graph, InputFindings)> {
        self.scratch.stage("checking saved stages", None);
        let findings: InputFindings = serde_json::from_str(&saved.findings)
            .map_err(|_| self.refusal("its manifest is damaged"))?;
        let names = NameList {
            lengths: self.restore("lengths")?,
            bytes: self.restore("names")?,
        };
        let incoming = saved
            .shape
            .directed
            .then(|| self.restore_lists("in"))
            .transpose()?;
        let graph = Graph {
            shape: saved.shape.clone(),
            names,
            edges: Edges {
                out: self.restore_lists("out")?,
                incoming,
            },
            provenance: findings.provenance.to_json(),
            declines_hub_table: false,
        };
        Ok((graph, findings))
    }

    /// The saved order, or else the one that `make` gives, which is saved.
    pub fn order(
        &mut self,
        make: impl FnOnce() -> Result<RecordFile<u32>>,
    ) -> Result<RecordFile<u32>> {
        if let Some(order) = self.restore_if_saved(ORDER)? {
            return Ok(order);
        }
        let order = make()?;
        self.commit(|this, manifest| this.save(manifest, ORDER, Some(&order)))?;
        Ok(order)
    }

    /// Keeps the saved stages only if the build failed in a way that trying again may mend.
    pub fn close<T>(self, outcome: Result<T>) -> Result<T> {
        let may_retry = matches!(outcome, Err(Error::Io { .. } | Error::Interrupted));
        match self.last_stage() {
            Some(stage) if may_retry => {
                self.remove_files(|name| name != MANIFEST && self.hash_of(name).is_none());
                let folder = self.folder.display();
                self.scratch.progress().warn(&format!(
                    "the build is saved up to {stage} in {folder}; add --resume to go on from there"
                ));
            }
            _ if self.lock.is_some() => {
                self.clear();
                self.lock.into_iter().for_each(FolderLock::remove_folder);
            }
            _ => {}
        }
        outcome
    }

    /// Saves a stage's files, and then the manifest that lists them.
    fn commit(&mut self, save: impl FnOnce(&Self, &mut Manifest) -> Result<()>) -> Result<()> {
        if self.lock.is_none() {
            return Ok(());
        }
        self.scratch.stage("saving for --resume", None);
        let mut manifest = self.manifest.clone();
        save(self, &mut manifest)?;
        let disk = self.scratch.disk();
        let draft = self.folder.join("draft");
        disk.create(&draft)?.write_at(&encode(&manifest), 0)?;
        disk.rename(&draft, &self.folder.join(MANIFEST))?;
        self.manifest = manifest;
        Ok(())
    }

    fn save<T: Pod>(
        &self,
        manifest: &mut Manifest,
        name: &str,
        file: Option<&RecordFile<T>>,
    ) -> Result<()> {
        let Some(file) = file else { return Ok(()) };
        manifest.files.push(SavedFile {
            name: name.to_owned(),
            hash: hash(file)?,
        });
        file.save(&self.folder.join(name))
    }

    fn save_lists(&self, manifest: &mut Manifest, set: &str, lists: &Lists) -> Result<()> {
        self.save(manifest, &format!("{set}.counts"), Some(&lists.counts))?;
        self.save(manifest, &format!("{set}.targets"), Some(&lists.targets))?;
        self.save(manifest, &format!("{set}.weights"), lists.weights.as_ref())?;
        self.save(
            manifest,
            &format!("{set}.probabilities"),
            lists.probabilities.as_ref(),
        )?;
        self.save(manifest, &format!("{set}.layers"), lists.layers.as_ref())
    }

    fn hash_of(&self, name: &str) -> Option<u64> {
        self.manifest
            .files
            .iter()
            .find(|file| file.name == name)
            .map(|file| file.hash)
    }

    fn restore_if_saved<T: Pod>(&self, name: &str) -> Result<Option<RecordFile<T>>> {
        self.hash_of(name).map(|_| self.restore(name)).transpose()
    }

    fn restore<T: Pod>(&self, name: &str) -> Result<RecordFile<T>> {
        let path = self.folder.join(name);
        let file = path
            .exists()
            .then(|| self.scratch.reopen(&path))
            .transpose()?;
        match file {
            Some(file) if Some(hash(&file)?) == self.hash_of(name) => Ok(file),
            _ => Err(self.refusal(&format!("its file {name} is damaged"))),
        }
    }

    fn restore_lists(&self, set: &str) -> Result<Lists> {
        Ok(Lists {
            counts: self.restore(&format!("{set}.counts"))?,
            targets: self.restore(&format!("{set}.targets"))?,
            weights: self.restore_if_saved(&format!("{set}.weights"))?,
            probabilities: self.restore_if_saved(&format!("{set}.probabilities"))?,
            layers: self.restore_if_saved(&format!("{set}.layers"))?,
        })
    }

    /// Removes the saved stages. The manifest goes first, so that it never lists a missing file.
    fn clear(&self) {
        self.remove_files(|name| name == MANIFEST);
        self.remove_files(|_| true);
    }

    fn remove_files(&self, is_unwanted: impl Fn(&str) -> bool) {
        for entry in fs::read_dir(&self.folder).into_iter().flatten().flatten() {
            let name = entry.file_name();
            if name != FolderLock::FILE && is_unwanted(&name.to_string_lossy()) {
                let _ = fs::remove_file(entry.path());
            }
        }
    }
}

/// Stores in different folders can share a scratch folder, so the whole path is hashed.
fn folder_for(scratch: &Path, store: &Path) -> PathBuf {
    let home = folder_of(store).canonicalize().unwrap_or_default();
    let store = home.join(store.file_name().unwrap_or_default());
    scratch.join(format!(
        ".rwdisk-resume-{:016x}",
        xxh3_64(store.as_os_str().as_encoded_bytes())
    ))
}

/// Makes the folder if need be and locks it, or says why this build cannot have it.
fn lock(scratch: &Scratch, folder: &Path) -> Result<Result<FolderLock, String>> {
    scratch.disk().attempt(Operation::Open, folder, || {
        os::create_private_folder(folder)
    })?;
    if folder
        .symlink_metadata()
        .is_ok_and(|found| !found.is_dir() || !os::is_own(&found))
    {
        return Ok(Err("it is another user's".into()));
    }
    Ok(match FolderLock::take(folder) {
        Ok(lock) => lock.ok_or_else(|| "another build is using it".into()),
        Err(error) => {
            // Where nothing can be locked nothing is saved, so the folder is of no use.
            if fs::read_dir(folder).is_ok_and(|files| files.count() <= 1) {
                let _ = fs::remove_dir_all(folder);
            }
            Err(format!("it cannot be locked ({error})"))
        }
    })
}

/// A hash that changes when any of the files does, or `None` if one is a stream.
fn identify<'a>(files: impl Iterator<Item = &'a PathBuf>) -> Option<u64> {
    let mut hasher = Xxh3::new();
    for path in files {
        let found = path
            .metadata()
            .ok()
            .filter(|found| found.is_file() && path != Path::new("-"))?;
        hasher.update(format!("{:?} {}", path.file_name(), os::change_stamp(&found)).as_bytes());
    }
    Some(hasher.digest())
}

fn hash<T: Pod>(file: &RecordFile<T>) -> Result<u64> {
    let mut hasher = Xxh3::new();
    let mut records = file.reader();
    while let Some(block) = records.next_block()? {
        hasher.update(bytemuck::cast_slice(block));
    }
    Ok(hasher.digest())
}

fn coding() -> impl bincode::config::Config {
    bincode::config::standard().with_limit::<MANIFEST_LIMIT>()
}

fn encode(manifest: &Manifest) -> Vec<u8> {
    let mut bytes = bincode::encode_to_vec(manifest, coding()).unwrap_or_default();
    bytes.extend(xxh3_64(&bytes).to_le_bytes());
    bytes
}

fn decode(bytes: &[u8]) -> Option<Manifest> {
    let (body, checksum) = bytes.split_last_chunk()?;
    if xxh3_64(body).to_le_bytes() != *checksum {
        return None;
    }
    bincode::decode_from_slice(body, coding())
        .ok()
        .map(|(manifest, _)| manifest)
}
