//! A watch room's name, topic and password.

use serde::Deserialize;

use super::state::{About, Profile, Viewer};
use super::{Cx, Watch};
use crate::{Newcomer, Password, Reject};

#[derive(Deserialize)]
pub(super) struct RoomOptions {
    name: Option<String>,
    topic: Option<String>,
    password: Option<Password>,
    pass_control: Option<bool>,
    pause_when_empty: Option<bool>,
}

#[derive(Deserialize)]
pub(super) struct JoinOptions {
    password: Option<Password>,
}

impl Watch {
    pub(super) fn take_options(&mut self, cx: &mut Cx, options: RoomOptions) -> Result<(), Reject> {
        // A form sends its empty fields too.
        let checked = |option, text: Option<String>| {
            let text = text.filter(|text| !text.is_empty());
            text.map(|text| cx.check_text(option, &text).map(|()| text)).transpose()
        };
        let (name, topic) = (checked("name", options.name)?, checked("topic", options.topic)?);
        let password = options.password.filter(|it| !it.is_empty()).map(|it| cx.hash_password(&it));
        let profile = Profile { name, topic, password };
        if profile != Profile::default() {
            self.profile.insert("", profile);
        }
        self.control.switch(options.pass_control, options.pause_when_empty);
        cx.set_listing(self.public_profile());
        Ok(())
    }

    fn public_profile(&self) -> About {
        let Profile { name, topic, password } = self.profile.get("").cloned().unwrap_or_default();
        About { name, topic, has_password: password.is_some() }
    }

    pub(super) fn show_profile(&mut self) {
        *self.about = self.public_profile();
    }

    pub(super) fn check_password(
        &mut self,
        _: &mut Cx,
        newcomer: &Newcomer,
        options: JoinOptions,
    ) -> Result<Viewer, Reject> {
        let hash = self.profile.get("").and_then(|profile| profile.password.as_ref());
        match (hash.filter(|_| !newcomer.is_owner && !newcomer.is_returning), options.password) {
            (Some(_), None) => Err(Reject::denied("this room needs its `password`")),
            (Some(hash), Some(given)) if !hash.matches(&given) => {
                Err(Reject::denied("the password is wrong"))
            }
            _ => Ok(Viewer::default()),
        }
    }
}
