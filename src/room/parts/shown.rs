//! What the directory was last told of a room.

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Figures {
    /// The places that are taken.
    pub(crate) players: usize,
    pub(crate) capacity: usize,
    pub(crate) locked: bool,
    /// How many strangers matchmaking may send.
    pub(crate) open_places: usize,
}

#[derive(Default)]
pub(crate) struct Shown {
    figures: Option<Figures>,
    content: Option<String>,
    is_content_new: bool,
    has_had_players: bool,
}

impl Shown {
    pub(crate) fn set_content(&mut self, content: String) {
        self.is_content_new |= self.content.as_ref() != Some(&content);
        self.content = Some(content);
    }

    /// If there is anything to tell: the content, if that is new.
    pub(crate) fn update(&mut self, figures: Figures) -> Option<Option<String>> {
        self.has_had_players |= figures.players > 0;
        let is_content_new = std::mem::take(&mut self.is_content_new);
        let has_changed = self.figures.replace(figures) != Some(figures) || is_content_new;
        has_changed.then(|| self.content.as_ref().filter(|_| is_content_new).cloned())
    }

    /// The directory seems to have something else.
    pub(crate) fn doubt(&mut self) {
        self.figures = None;
    }

    pub(crate) fn has_had_players(&self) -> bool {
        self.has_had_players
    }
}
